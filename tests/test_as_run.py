"""Withdrawals, readouts, groups and several factors, through the whole public interface."""

from itertools import product

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import stats

import ssalt

import reference
from reference import FAMILIES, KINDS, METHODS, NO_EFFECT, NULL, PAPER, THIRD, TRUE

ML, DPD = {"beta": 0}, {"beta": 0.4, "time_scale": "auto"}
RESISTANT = {"beta": 0.5, "method": "resistant"}
DAILY = [(0, 24, 8), (24, 48, 13), (48, 72, 5), (72, 96, 8), (96, 120, 10), (120, 140, 9)]
DATA = {
    "bulbs": ssalt.LifeTest(ssalt.load_lightbulbs().design, [], 64, readouts=DAILY),
    "solar": ssalt.load_solar_lights(cause=1),
    "motors": ssalt.load_motors(),
    "capacitors": ssalt.load_capacitors(),
}


# From an independent implementation by quadrature: the estimates, then the standard error of a1.
@pytest.mark.parametrize(
    ("name", "options", "expected"),
    [
        ("bulbs", ML, [13.49776, -3.87098, 1.20190, 2.05228]),
        ("bulbs", DPD, [13.19517, -3.74225, 1.20257, 2.05269]),
        ("bulbs", RESISTANT, [13.13082, -3.71485, 1.20238, 2.05397]),
        ("solar", ML, [-19.77707, 0.59555, 0.09724]),
        ("solar", DPD, [-20.10530, 0.60264, 0.09540]),
        ("solar", RESISTANT, [-20.80122, 0.62272, 0.10478]),
        ("motors", ML, [-13.35300, 0.83794, 3.07272, 0.06225]),
        ("motors", DPD, [-13.06531, 0.82524, 4.26536, 0.04944]),
        ("motors", RESISTANT, [-13.44359, 0.84069, 3.92126, 0.05266]),
        ("capacitors", ML, [1.92229, 0.53571, -1.62334, 2.81376, 0.23108]),
        ("capacitors", DPD, [1.11757, 0.56218, -1.60290, 2.67031, 0.24404]),
        ("capacitors", RESISTANT, [0.99915, 0.55929, -1.56751, 2.67328, 0.24912]),
    ],
)
def test_reference_table(name, options, expected):
    fit = ssalt.fit(DATA[name], family="exponential" if name == "solar" else "weibull", **options)
    assert_allclose([*fit.params, fit.std_errors["a1"]], expected, atol=1e-5, rtol=0)


# From survreg in R's survival 3.5-3, on 1 / (kT) and log(volts): the coefficients, the Weibull
# shape or lognormal sigma, and the log-likelihood.
@pytest.mark.parametrize(
    ("name", "family", "expected"),
    [
        ("motors", "exponential", [-16.346529, 0.976502, -155.333397]),
        ("capacitors", "exponential", [2.290556, 0.543999, -1.659673, -258.952561]),
        ("motors", "weibull", [-13.353003, 0.837939, 3.072723, -146.254296]),
        ("capacitors", "weibull", [1.922291, 0.535706, -1.623338, 2.813758, -243.628474]),
        ("motors", "lognormal", [-13.857504, 0.855258, 0.596787, -148.537306]),
        ("capacitors", "lognormal", [3.378573, 0.496683, -1.727701, 0.516000, -243.033104]),
    ],
)
def test_maximum_likelihood_agrees_with_survreg(name, family, expected):
    row = ssalt.compare_families(DATA[name]).loc[family].dropna()
    assert_allclose(row[:"log_likelihood"], expected, atol=2e-6, rtol=0)


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(("number", "kind"), list(enumerate(KINDS)))
def test_loss_estimate_and_covariance_against_quadrature(number, kind, method):
    family = FAMILIES[(number + (method == "dpd")) % 3]
    data, params = reference.sample_of(kind, family)
    options = {"beta": 0.6, "family": family, "method": method}
    options |= {"time_scale": 7} if method == "dpd" else {}
    fit = ssalt.fit(data, **options)
    value, cov = reference.as_run(data, fit.params, family, 0.6, method, 7)
    assert fit.loss == pytest.approx(value, abs=1e-9)
    assert_allclose(fit.cov, cov, rtol=1e-6, atol=1e-9)
    elsewhere = reference.as_run(data, params, family, 0.6, method, 7)[0]
    assert ssalt.loss(data, params, **options) == pytest.approx(elsewhere, abs=1e-9)
    slope = reference.gradient(lambda p: ssalt.loss(data, p, **options), fit.params)
    assert_allclose(slope, 0, atol=1e-7)


@pytest.mark.parametrize("options", [DPD, RESISTANT], ids=METHODS)
@pytest.mark.parametrize(("number", "kind"), list(enumerate(KINDS)))
def test_the_level_is_near_nominal(number, kind, options):
    (design, procedure, linear), family = KINDS[kind], FAMILIES[number % 3]
    n_units = 300 // len(design) if isinstance(design, dict) else 300
    if kind == "stop at a failure":  # keep the share of units that fail
        procedure = ssalt.Procedure(stop_at_failure=225)
    if kind == "two factors":
        stepped = ssalt.Procedure(withdrawals={7: 9}, losses={3: 0.1}, stop_at_failure=90)
        procedure = procedure | {"stepped": stepped}
    options = dict(options, betas=[options["beta"]], procedure=procedure, family=family, rng=1)
    del options["beta"]
    table = ssalt.monte_carlo(design, linear + THIRD[family], n_units, NULL, **options).summary()
    assert reference.near(table[["z_rejection", "rao_rejection"]], 0.05, 1000)
    assert not table.filter(like="n_no").to_numpy().any()


@pytest.mark.parametrize("method", METHODS)
def test_k_allows_for_the_observed_fractions_withdrawn(method):
    # With heavy withdrawals and beta = 1, the allowance is a large part of K.
    design, procedure = ssalt.Design([1, 2], [9], 12), ssalt.Procedure(losses={1: 0.5, 9: 0.5})
    options = {"procedure": procedure, "method": method, "replications": 4000, "rng": 2}
    study = ssalt.monte_carlo(design, TRUE, 1000, betas=[1], **options).samples
    for name in ("a0", "a1"):
        assert study[name].std() == pytest.approx(study[f"{name}_std_error"].mean(), rel=0.04)


families, betas, seeds = st.sampled_from(FAMILIES), st.floats(0, 1), st.integers(0, 1000)
estimators = st.sampled_from([{"time_scale": "auto"}, {"method": "resistant"}])


@given(families, betas, estimators, seeds, st.booleans())
def test_splitting_a_group_changes_nothing(family, beta, options, seed, inspected):
    procedure = ssalt.Procedure(inspections=[(3, 6), (8, 10)] if inspected else ())
    halves = ssalt.simulate(
        {"a": PAPER, "b": PAPER},
        TRUE + THIRD[family],
        {"a": 20, "b": 70},
        procedure=procedure,
        family=family,
        rng=seed,
    )
    a, b = halves.values()
    times, found = np.append(a.failure_times, b.failure_times), a.readouts + b.readouts * [0, 0, 1]
    whole = ssalt.LifeTest(PAPER, times, 90, readouts=found)
    one, two = (ssalt.fit(d, beta=beta, family=family, **options) for d in (whole, halves))
    assert_allclose(two.summary(), one.summary(), atol=1e-6)


@given(families, seeds)
def test_ever_finer_readouts_approach_the_exact_fit(family, seed):
    exact = ssalt.simulate(PAPER, TRUE + THIRD[family], 60, family=family, rng=seed)
    target, gaps = ssalt.fit(exact, beta=0, family=family).summary(), []
    for width in (1e-1, 1e-3, 1e-5):
        # Only the periods that hold a failure are listed, which is all that beta = 0 sees.
        cells, found = np.unique(np.ceil(exact.failure_times / width), return_counts=True)
        periods = np.column_stack([(cells - 1) * width, np.minimum(cells * width, 24.55), found])
        fit = ssalt.fit(ssalt.LifeTest(PAPER, [], 60, readouts=periods), beta=0, family=family)
        gaps.append(np.abs(fit.summary() - target).max(axis=None))
    assert gaps[0] > gaps[1] > gaps[2]
    assert gaps[2] < 1e-3


@given(families, betas, estimators, seeds)
def test_a_withdrawal_at_the_end_is_a_survivor(family, beta, options, seed):
    design = ssalt.Design([1, 2], [9], 12)
    data = ssalt.simulate(design, TRUE + THIRD[family], 90, family=family, rng=seed)
    times, last = data.failure_times, [12] * data.n_survivors
    assert ssalt.LifeTest(design, times, 90, withdrawal_times=last) == data
    # To take every unit off a longer test is to end it, too.
    longer = ssalt.LifeTest(PAPER, times, 90, withdrawal_times=last)
    options = {"time_scale": 12} if "time_scale" in options else options
    one, two = (ssalt.fit(d, beta=beta, family=family, **options) for d in (data, longer))
    assert_allclose(two.summary(), one.summary(), atol=1e-6)


@given(st.sampled_from(list(KINDS)), families, betas, estimators, st.floats(-6, 8))
def test_results_are_the_same_in_any_unit_of_time(kind, family, beta, options, power):
    data, factor = reference.sample_of(kind, family)[0], 10**power
    options = options | {"beta": beta, "family": family}
    one, two = (
        ssalt.rao_test(d, NULL, **options) for d in (data, reference.rescaled(data, factor))
    )
    assert two.statistic == pytest.approx(one.statistic, rel=1e-5, abs=1e-6)
    one, two = (ssalt.fit(d, **options) for d in (data, reference.rescaled(data, factor)))
    assert_allclose(two.params - np.log(factor) * (two.params.index == "a0"), one.params, atol=1e-6)
    assert_allclose(two.std_errors, one.std_errors, rtol=1e-5)


def test_one_stress_can_be_fitted_when_its_slope_is_fixed():
    data, known = DATA["motors"]["170 C"], ssalt.Hypothesis.fix(a1=0.8)
    fit = ssalt.fit(data, beta=0, family="weibull", restriction=known)
    censored = stats.CensoredData(data.failure_times, right=[5448] * 3)
    shape, _, scale = stats.weibull_min.fit(censored, floc=0)
    assert_allclose([fit.params["shape"], *fit.model.scales], [shape, scale], rtol=1e-4)
    assert fit.std_errors["a1"] == 0 < fit.std_errors["a0"]
    assert ssalt.compare_families(data, restriction=known)["aic"].notna().all()
    limits = ssalt.life_quantile(fit, 130, 0.1, limits="bootstrap", replications=200, rng=1)
    assert 0 < limits["lower"].item() < limits["estimate"].item() < limits["upper"].item()


def test_counts_are_not_expanded():
    design, times = PAPER, [2, 5, 8, 10, 13, 20]

    def test(n):
        counts = {"failure_counts": np.full(6, n), "withdrawal_counts": [n]}
        return ssalt.LifeTest(design, times, 8 * n, withdrawal_times=[6], **counts)

    small, huge = (ssalt.fit(test(n), family="weibull", **RESISTANT) for n in (2, 2 * 10**12))
    assert_allclose(huge.params, small.params, atol=1e-7)
    assert_allclose(huge.std_errors * 1e6, small.std_errors, rtol=1e-6)
    assert test(2) == ssalt.LifeTest(design, times * 2, 16, withdrawal_times=[6, 6])


def test_very_many_tied_failures_share_a_row():
    data = ssalt.LifeTest(PAPER, [2, 5, 11], 4 * 10**9, failure_counts=[10**9] * 3)
    fit = ssalt.fit(data, beta=0.5)
    assert fit.weights["count"].tolist() == [10**9] * 4
    assert_allclose(ssalt.residuals(fit)["expected"], -np.log([0.75, 0.5, 0.25]), rtol=1e-6)


def test_many_groups_of_one_unit_agree_with_few_of_many():
    designs = {i: reference.CELLS[1 + i % 3 / 2] for i in range(90)}
    singles = ssalt.simulate(designs, [*TRUE, 1.6], 1, family="weibull", rng=1)
    pooled = {
        x: ssalt.LifeTest(
            d, np.hstack([t.failure_times for t in singles.values() if t.design == d]), 30
        )
        for x, d in reference.CELLS.items()
    }
    one, two = (
        ssalt.fit(d, family="weibull", **RESISTANT) for d in (singles, ssalt.Groups(pooled))
    )
    assert_allclose(one.summary(), two.summary(), atol=1e-7)
    assert_allclose(*(np.sort(ssalt.residuals(fit)["expected"]) for fit in (one, two)))


@pytest.mark.parametrize("options", [DPD, RESISTANT], ids=METHODS)
def test_weights_add_up_to_the_mean_in_the_loss(options):
    data, _ = reference.sample_of("two factors", "weibull")
    fit = ssalt.fit(data, family="weibull", **options)
    table = fit.weights
    assert list(table) == ["group", "start", "time", "failed", "count", "weight"]
    for name, rows in table.groupby("group"):
        group = reference._Group(data[name], fit.params, "weibull", fit.method, fit.time_scale)
        assert rows["count"] @ rows["weight"] == pytest.approx(group.observed(fit.beta))
        assert rows["count"].sum() == data[name].n_units


def test_residuals_use_ranks_adjusted_for_withdrawals():
    data = ssalt.LifeTest(PAPER, [2, 6, 6, 12], 7, withdrawal_times=[3, 4])
    table = ssalt.residuals(ssalt.fit(data, beta=0))
    # After the first failure and two withdrawals, each rank rises by (8 - 1) / (1 + 4).
    ranks = 1 + 1.4 * np.arange(4)
    assert_allclose(table["expected"], -np.log1p(-(ranks - 0.3) / 7.4))


@pytest.mark.parametrize("kind", KINDS)
def test_everything_that_takes_data_takes_every_kind(kind):
    stops = kind in ("stop at a failure", "two factors")  # more units would stop in the first step
    data, params = reference.sample_of(kind, "weibull", 100 if stops else 200)
    options = {"family": "weibull", "method": "resistant"}
    fit, stress = ssalt.fit(data, beta=0.5, **options), [0.5, 0] if len(params) > 3 else 0.5
    life = ssalt.life_quantile(fit, stress, 0.1, confidence_level=0.999).iloc[0]
    assert life["lower"] < np.exp(3.65 - 1.15 * 0.5) * 0.10536 ** (1 / 1.6) < life["upper"]
    assert ssalt.acceleration_factor(fit, stress, stress)["estimate"].item() == 1
    assert ssalt.reliability(fit, stress, life["estimate"])["estimate"].item() == pytest.approx(0.9)
    table = ssalt.compare_betas(data, NO_EFFECT, betas=[0, 0.5], **options)
    assert (table[["z_pvalue", "rao_pvalue"]] < 0.05).all(axis=None)
    aic = ssalt.compare_families(data)["aic"]
    assert aic["weibull"] < aic["exponential"]
    assert ssalt.choose_beta(data, betas=[0, 0.5], **options).summary().notna().all(axis=None)
    varied = ssalt.sensitivity(data, beta=0.5, use_stress=stress, **options)
    assert varied.loc[("beta", "0.5"), "b10_life"] == pytest.approx(life["estimate"])
    rao = ssalt.rao_test(data, NULL, beta=0.5, **options)
    simulated = ssalt.bootstrap_test(data, NULL, beta=0.5, replications=300, rng=1, **options)
    assert simulated.pvalue == pytest.approx(rao.pvalue, abs=0.12)
    assert ssalt.goodness_of_fit(fit, replications=100, rng=1).pvalue > 0.02
    wrong = ssalt.fit(data, beta=0, family="weibull", restriction=ssalt.Hypothesis.fix(shape=0.7))
    assert ssalt.goodness_of_fit(wrong, replications=100, rng=1).pvalue < 0.05


def test_the_distance_of_the_test_of_fit_against_quadrature():
    data = ssalt.LifeTest(
        PAPER, [1, 2, 7, 11, 15], 12, withdrawal_times=[6, 12], readouts=[(3, 5, 2)]
    )
    fit = ssalt.fit(data, beta=0)
    fractions = 1 - np.cumprod([1, 11 / 12, 10 / 11, 8 / 10, 6 / 7, 5 / 6, 3 / 4])
    spans = [(0, 1), (1, 2), (2, 3), (5, 7), (7, 11), (11, 15), (15, 24.55)]
    total = 0
    for c, span in zip(fractions, spans, strict=True):
        total += reference.between(
            *fit.model.cdf(span), lambda f, c=c: (c - f) ** 2 / (f * (1 - f))
        )
    low, high = fit.model.cdf([3, 5])
    total += (fractions[3] - high) ** 2 / (high * (1 - high)) * (high - low)
    assert ssalt.goodness_of_fit(fit, replications=5, rng=1).statistic == pytest.approx(12 * total)


def constant(stress, times=(), n_units=5, **options):
    return ssalt.LifeTest(ssalt.Design([stress], [], 10), times, n_units, **options)


@pytest.mark.parametrize(
    ("tests", "family", "message"),
    [
        ([constant(3, [1, 2])], "exponential", r"same stress, 3, so the slope a1 .*fix\(a1="),
        (
            [constant([1, 5], [1, 2]), constant([2, 5], [3])],
            "exponential",
            "factor 2 is 5 for every unit, so the slope a2",
        ),
        (
            [constant([x, 2 * x + 1], [1, 2]) for x in (1, 2, 4)],
            "weibull",
            "factors 1 and 2 are confounded",
        ),
        ([constant(1), constant(2, [1, 2, 4])], "weibull", "in group 0, step 1 .* has no failure"),
        (
            [
                constant([0, 0], [1, 3]),
                constant([1, 0], [2, 4]),
                constant([0, 1]),
                constant([1, 1]),
            ],
            "exponential",
            "in group 2, .* in group 3, ",
        ),
        (
            [constant(1, readouts=[(0, 4, 2), (4, 10, 1)]), constant(2, readouts=[(0, 4, 5)])],
            "exponential",
            "in group 1, every unit had failed by the first inspection, at 4",
        ),
        (
            [constant(x, readouts=[(0, 10, x)]) for x in (1, 2)],
            "lognormal",
            "2 inspections cannot determine 3 parameters",
        ),
        (
            [constant(x, readouts=[(0, 3, 0), (3, 10, x)]) for x in (1, 2)],
            "weibull",
            "cannot tell shape apart",
        ),
        (
            [ssalt.LifeTest(PAPER, [1, 2], 5, withdrawal_times=[8, 8, 9])],
            "exponential",
            "step 2 .* already failed or been withdrawn",
        ),
    ],
)
@pytest.mark.parametrize("options", [ML, RESISTANT], ids=["ml", "resistant"])
def test_no_estimate_says_which_and_why(tests, family, message, options):
    with pytest.raises(ssalt.NoEstimateError, match=message):
        ssalt.fit(ssalt.Groups(dict(enumerate(tests))), family=family, **options)


def test_empty_cells_on_every_side_leave_an_estimate():
    cells = [constant([0, 0], [1, 3]), *(constant(x) for x in ([1, 0], [-1, 1], [-1, -2]))]
    data = ssalt.Groups(dict(enumerate(cells)))
    estimate = ssalt.fit(data, beta=0).params
    assert_allclose(
        reference.gradient(lambda p: ssalt.loss(data, p, beta=0), estimate), 0, atol=1e-8
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"readouts": [(0, 4, 1), (3, 6, 1)]}, "from 0 to 4 and from 3 to 6 overlap"),
        ({"readouts": [(0, 4, 1)], "withdrawal_times": [3]}, "withdrawal at 3 falls inside"),
        ({"readouts": [(0, 4, 1)], "times": [4]}, "failure at 4 falls inside"),
        ({"readouts": [(4, 4, 1)]}, "must end after it starts"),
        ({"readouts": [(0, 11, 1)]}, "no later than end_time, 10"),
        ({"readouts": [(0, 4, 0.5)]}, "whole number of failures"),
        ({"readouts": [0, 4, 1]}, "rows of"),
        ({"readouts": [(0, 4, 4)], "withdrawal_times": [4, 10]}, "4 failures and 2 withdrawals"),
        ({"withdrawal_times": [11]}, "withdrawal_times is 11"),
        ({"times": [1, 2], "failure_counts": [1]}, "an entry for each of the 2"),
        ({"times": [1], "failure_counts": [-1]}, "a whole number, 0 or more"),
        ({"times": [1], "stopped_at_failure": True}, "must have a failure at its end_time"),
    ],
)
def test_bad_data_name_the_cause(options, message):
    with pytest.raises(ssalt.SsaltError, match=message):
        constant(1, **options)


def test_times_that_differ_only_by_rounding_are_the_same_time():
    design, tenths = ssalt.Design([1, 2], [0.3], 0.6), np.arange(1, 7) / 10
    exact = [(i / 10, (i + 1) / 10, 2) for i in range(6)]
    expected = ssalt.LifeTest(design, [], 20, readouts=exact, withdrawal_times=[0.3])
    for rows in [(0.1 * i, 0.1 * (i + 1), 2) for i in range(6)], [(t - 0.1, t, 2) for t in tenths]:
        assert rows != exact
        assert ssalt.LifeTest(design, [], 20, readouts=rows, withdrawal_times=[0.3]) == expected
    procedure = ssalt.Procedure(inspections=0.1 * np.arange(1, 7), withdrawals={0.3: 1})
    drawn = ssalt.simulate(design, TRUE, 20, procedure=procedure, rng=1)
    assert drawn.readouts[:, 1].tolist() == tenths.tolist()


@pytest.mark.parametrize("times", list(product([0.3, 3 * 0.1], repeat=3)))
def test_a_change_an_inspection_and_a_withdrawal_may_each_be_rounded(times):
    change, look, leave = times
    design, rows = (
        ssalt.Design([1, 2], [change], 0.6),
        [(0, 0.1, 3), (0.1, look, 5), (look, 0.6, 9)],
    )
    data = ssalt.LifeTest(design, [], 40, readouts=rows, withdrawal_times=[leave, 6 * 0.1])
    assert data.summary()[["failures", "withdrawn"]].to_numpy().tolist() == [[8, 1], [9, 0]]
    assert ssalt.bootstrap_test(data, NO_EFFECT, beta=0, replications=50, rng=1).pvalue > 0.05
    procedure = ssalt.Procedure(inspections=[0.1, look, 0.6], withdrawals={leave: 10**20})
    drawn = ssalt.simulate(design, [1, -0.5], 40, procedure=procedure, rng=1)
    assert drawn.withdrawals.times.tolist() == [change]
    assert not drawn.n_survivors


def test_plans_say_that_they_are_for_one_profile():
    with pytest.raises(ssalt.SsaltError, match="for one profile"):
        ssalt.plan(reference.CELLS, TRUE, 30, beta=0)
    with pytest.raises(ssalt.SsaltError, match="for one profile"):
        ssalt.power(reference.CELLS, TRUE, NO_EFFECT, 30, beta=0)
    with pytest.raises(ssalt.SsaltError, match="for one stress factor"):
        ssalt.plan(KINDS["two factors"][0]["stepped"], [*TRUE, 0], 30, beta=0)


def test_the_order_of_the_groups_does_not_matter():
    forwards = DATA["motors"]
    backwards = ssalt.Groups(dict(reversed(list(forwards.items()))))
    one, two = (ssalt.fit(d, family="weibull", **RESISTANT) for d in (forwards, backwards))
    assert_allclose(two.summary(), one.summary(), atol=1e-6)


def test_groups_are_checked_and_summarised():
    with pytest.raises(ssalt.SsaltError, match="same stress factors and relations"):
        ssalt.Groups({"a": DATA["bulbs"], "b": DATA["solar"]})
    with pytest.raises(ssalt.SsaltError, match="dictionary of one or more"):
        ssalt.Groups([DATA["bulbs"]])
    with pytest.raises(ssalt.SsaltError, match=r"fit\.models"):
        _ = ssalt.fit(DATA["motors"], beta=0).model
    with pytest.raises(ssalt.SsaltError, match="2 stress factors"):
        ssalt.mean_life(ssalt.fit(DATA["capacitors"], beta=0), 150)
    with pytest.raises(ssalt.SsaltError, match="one slope for each stress factor"):
        ssalt.z_test(DATA["motors"], ssalt.Hypothesis.fix(a2=0), beta=0, family="weibull")
    data = ssalt.Groups({(1, 2): constant(1, [1], withdrawal_times=[2]), (3, 4): constant(2, [3])})
    assert data.summary()["withdrawn"].tolist() == [1, 0]
    assert "2 groups, 10 units: 2 failed, 1 withdrawn, 7 survived" in repr(data)
    assert ssalt.fit(data, beta=0).weights["group"].iloc[-1] == (3, 4)
