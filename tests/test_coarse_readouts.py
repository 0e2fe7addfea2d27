"""Readouts that are too few, or badly placed, to show what a fit asks of them."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy.optimize import minimize

import ssalt

import reference
from reference import FAMILIES, NO_EFFECT

STEPS = ssalt.Design([1, 2], [10], 20)


def inspected(ends, found, n_units, design=STEPS):
    return ssalt.LifeTest(
        design, [], n_units, readouts=np.column_stack([[0, *ends[:-1]], ends, found])
    )


def expected_counts(ends, params, family):
    survival = np.exp(reference.log_survival(STEPS, np.array(params), family, np.array(ends)))
    return inspected(ends, np.round(-(10**6) * np.diff(survival, prepend=1)), 10**6)


@pytest.mark.parametrize("options", [{"beta": 0}, {"beta": 0.5, "method": "resistant"}])
@pytest.mark.parametrize("family", ["weibull", "lognormal"])
def test_two_fits_that_match_the_counts_equally_are_refused(family, options):
    truth = [2.4, 0.2, 1.5 if family == "weibull" else 0.7]
    with pytest.raises(ssalt.NoEstimateError, match=r"cannot tell (shape|sigma) apart.* change of"):
        ssalt.fit(expected_counts([7, 14, 20], truth, family), family=family, **options)
    # Each remedy in the message gives the truth.
    known = ssalt.Hypothesis.fix(a1=0.2)
    for ends, restriction in [([5, 10, 20], None), ([4, 7, 14, 20], None), ([7, 14, 20], known)]:
        data = expected_counts(ends, truth, family)
        fit = ssalt.fit(data, family=family, restriction=restriction, **options)
        assert_allclose(fit.params, truth, atol=1e-3)


def test_the_refusal_is_right_since_another_slope_gives_the_same_chances():
    ends, truth = np.array([7, 14, 20]), np.array([2.4, 0.2, 1.5])

    def gap(params):
        one, two = (reference.log_survival(STEPS, p, "weibull", ends) for p in (params, truth))
        return np.sum((one - two) ** 2)

    twin = minimize(gap, [4.5, -1.5, 0.7], tol=1e-12)
    assert twin.fun < 1e-12
    assert twin.x[1] < -1


def test_the_higher_of_two_peaks_is_found():
    data = ssalt.LifeTest(STEPS, [15.084, 17.855, 18.308, 18.37], 10, readouts=[(5, 15, 4)])

    def loss(params):
        group = reference._Group(data, params, "weibull", "dpd", 1)
        counted = 4 * group.interval(params, 5, 15) + 2 * group.interval(params, 20, np.inf)
        return -counted - group.density(params, data.failure_times).sum()

    low, high = (minimize(loss, p, method="Nelder-Mead") for p in ([0.9, 1.6, 13], [13, -5.7, 0.7]))
    assert low.fun < high.fun - 0.01
    assert_allclose(ssalt.fit(data, beta=0, family="weibull").params, low.x, rtol=1e-3)


@pytest.mark.parametrize("family", FAMILIES)
def test_a_step_in_which_no_unit_was_seen_working_leaves_no_estimate(family):
    timed = ssalt.LifeTest(STEPS, [0.371, 0.713, 0.733, 2.635, 3.619], 5)
    with pytest.raises(ssalt.NoEstimateError, match="every unit had failed by the first"):
        ssalt.fit(ssalt.Groups({1: timed, 2: inspected([20], [5], 5)}), beta=0, family=family)
    data = inspected([4, 8, 12, 20], [24, 5, 1, 0], 30)
    with pytest.raises(ssalt.NoEstimateError, match=r"step 2 .* so a shorter life there"):
        ssalt.fit(data, beta=0, family=family)
    assert ssalt.fit(data, beta=0, family=family, restriction=NO_EFFECT).std_errors["a0"] < 1


def test_a_plateau_is_not_an_estimate():
    found = {1: ([7, 14, 20], [0, 1, 0]), 2: ([5, 10, 15, 20], [0, 0, 2, 1])}
    data = ssalt.Groups({name: inspected(*rows, 6) for name, rows in found.items()})
    with pytest.raises(ssalt.NoEstimateError):
        ssalt.fit(data, beta=0, family="lognormal")


def test_one_inspection_time_for_all_groups_cannot_show_a_shape():
    found = {1: 3, 2: 7, 3: 9}
    data = ssalt.Groups(
        {x: inspected([20], [n], 10, ssalt.Design([x], [], 20)) for x, n in found.items()}
    )
    with pytest.raises(ssalt.NoEstimateError, match="cannot tell shape apart"):
        ssalt.fit(data, beta=0, family="weibull")
    assert ssalt.fit(data, beta=0).params["a1"] < 0


def test_units_that_are_each_inspected_once_at_their_own_time_show_a_shape():
    stress, ends = np.repeat([1, 2], 5), np.array([10, 20, 30, 40, 15, 5, 10, 15, 20, 30])
    failed = np.array([0, 1, 0, 1, 0, 0, 1, 0, 1, 1])
    tests = {
        i: inspected([ends[i]], [failed[i]], 1, ssalt.Design([stress[i]], [], ends[i]))
        for i in range(10)
    }

    def loss(a):
        survival = np.exp(-((ends * np.exp(-a[0] - a[1] * stress)) ** a[2]))
        return -np.log(np.where(failed, 1 - survival, survival)).sum()

    fit = ssalt.fit(ssalt.Groups(tests), beta=0, family="weibull")
    assert_allclose(fit.params, minimize(loss, [4, -1, 2], tol=1e-9).x, rtol=1e-4)


def test_a_fit_that_can_match_every_count_has_no_test_of_fit():
    data = inspected([10, 20], [44, 47], 100)
    with pytest.raises(ssalt.SsaltError, match="nothing left to test"):
        ssalt.goodness_of_fit(ssalt.fit(data, beta=0))
    tied = ssalt.fit(data, beta=0, restriction=NO_EFFECT)
    assert ssalt.goodness_of_fit(tied, replications=200, rng=1).pvalue < 0.05


def test_a_resample_with_the_observed_counts_is_as_extreme():
    data = inspected([10, 20], [1, 2], 4)
    result = ssalt.bootstrap_test(data, NO_EFFECT, beta=0.5, replications=500, rng=1)
    tied = np.isclose(result.null_distribution, result.statistic)
    extreme = (tied | (result.null_distribution > result.statistic)).sum()
    assert tied.sum() > 10
    assert result.pvalue == (1 + extreme) / (1 + tied.size)
