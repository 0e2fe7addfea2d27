import numpy as np
import pytest
from numpy.testing import assert_allclose

import ssalt
from ssalt.divergence import stacks
from ssalt.divergence.covariance import empirical_sandwich, sandwich
from ssalt.divergence.estimator import Estimator
from ssalt.divergence.loss import Divergence
from ssalt.divergence.observations import Observations
from ssalt.divergence.subspace import Subspace

import reference
from reference import FAMILIES, PAPER, TRUE


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(
    ("seed", "beta", "scale"), [(0, 0, 1), (1, 0.005, 1), (2, 0.4, 7), (3, 1, 1)]
)
def test_loss_against_quadrature_and_u_against_differences(family, seed, beta, scale):
    design, params = reference.random_case(seed, family)
    data = ssalt.simulate(design, params, 50, family=family, rng=seed)

    def loss(p):
        return ssalt.loss(data, p, beta=beta, family=family, time_scale=scale)

    assert loss(params) == pytest.approx(
        reference.loss(data, params, family, beta, scale), abs=1e-9
    )
    divergence = Divergence([design], Estimator.of(family, beta, "dpd", scale))
    U = divergence.evaluate(divergence.coordinates.standardise(params), Observations.of(data)).U[
        :, 0
    ]
    assert_allclose(
        divergence.coordinates.from_user.T @ U * (1 + beta),
        reference.gradient(loss, params),
        atol=1e-8,
    )


def test_loss_is_continuous_at_beta_zero(bulbs):
    values = [ssalt.loss(bulbs, [17, -5.4], beta=beta) for beta in (0, 1e-300, 1e-12)]
    assert_allclose(values, values[0], atol=1e-10)


def test_loss_is_infinite_where_the_integral_diverges(bulbs):
    assert ssalt.loss(bulbs, [17, -5.4, 0.45], beta=1, family="weibull") == np.inf


def test_empirical_sandwich_approaches_the_models():
    data = ssalt.simulate(PAPER, TRUE, 200_000, rng=1)
    divergence = Divergence([PAPER], Estimator.of("exponential", 0.5, "dpd", 1))
    theta = divergence.coordinates.standardise(TRUE)
    whole = Subspace(divergence.coordinates)
    empirical = empirical_sandwich(divergence, theta, Observations.of(data), whole)
    assert_allclose(empirical, sandwich(divergence, theta, Observations.of(data)), atol=0.03)


@pytest.mark.parametrize("order", [1, 2, 3])
def test_inverse_of_a_stack(order):
    roots = np.random.default_rng(order).normal(size=(5, order, order + 2))
    matrices = roots @ roots.swapaxes(1, 2)
    matrices[0], matrices[1] = order > 1, -matrices[1]  # singular, and not positive
    inverse = stacks.invert(matrices.T).T
    assert np.isnan(inverse[:2]).all()
    assert_allclose(inverse[2:], np.linalg.inv(matrices[2:]))
