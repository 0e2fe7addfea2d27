"""Where descents begin. A start is NaN if there is none; callers silence the warnings."""

import numpy as np

from ssalt.divergence import stacks
from ssalt.divergence.loss import Divergence
from ssalt.divergence.observations import Observations, adder
from ssalt.divergence.subspace import Subspace, null_space
from ssalt.estimation.solver import minimise
from ssalt.experiment.checks import Array
from ssalt.experiment.records import life_table


def totals(divergence: Divergence, data: Observations) -> tuple[Array, Array]:
    """The failures and the time on test in each step, per unit; rough if there are readouts."""
    layout, earlier = data.layout, divergence.coordinates.earlier
    atoms, (offsets, found) = adder(layout.atom_step, earlier.shape[0]), _atoms(data)
    timed = layout.by_step.dot(data.weights)
    time = layout.by_step.dot(data.weights * data.offsets) + atoms.dot(data.seen * offsets)
    return timed + atoms.dot(found), time + earlier.T.dot(timed + atoms.dot(data.seen))


def _atoms(data: Observations) -> tuple[Array, Array]:
    """A time for each atom, midway in a readout's last period, and the units that failed in it."""
    stop, closes = data.stop, data.layout.closes
    offsets = np.concatenate([stop, (data.begin[closes] + stop[closes]) / 2])
    return offsets, data.seen * (np.arange(len(offsets)) >= len(stop))[:, None]


def crude_start(divergence: Divergence, subspace: Subspace, failures: Array, time: Array) -> Array:
    """Regress each step's log mean life on stress: for two steps, the exponential MLE itself."""
    free, origin, rows, weights = subspace.free, subspace.origin, divergence.coordinates.x, failures
    if not failures.all():
        # An empty step counts as a fraction of a failure; one never reached, as next to nothing.
        fewest = np.where(failures > 0, failures, 1).min(axis=0)
        weights = np.where(failures > 0, failures, fewest * np.where(time > 0, 0.3, 1e-6))
    targets = np.log(np.where(time > 0, time / weights, time[0]))
    if divergence.family.shape_name:  # ask firmly for a shape of 1
        rows = np.pad(rows, (0, 1))
        rows[-1, -1] = 1
        targets = np.vstack([targets, np.ones_like(time[0])])
        weights = np.vstack([weights, np.full_like(time[0], 1e3)])
    basis = rows.dot(free).T
    normal = (basis[:, None] * basis) @ weights
    right = basis.dot(weights * (targets - rows.dot(origin)))
    theta = origin + free.dot(stacks.apply(stacks.invert(normal), right))
    rough = subspace.hypothesis or divergence.family.shape_name
    if rough and free[0].dot(free[0]) > 1 - 1e-12:
        # A restriction or another family can leave the regression far off. As a0 is free,
        # match the exposure to the number of failures; if exponential, that is its MLE.
        exposure = stacks.dot(time, divergence.coordinates.exposure(theta).rate)
        theta[0] += np.log(exposure / divergence.family.exposure_at(failures.sum(axis=0), 1.0))
    return theta


def feasible(divergence: Divergence, data: Observations, theta: Array, subspace: Subspace) -> Array:
    """Raise a shape that is too small for the loss to be finite, if it is free."""
    direction = subspace.free @ subspace.free[-1]
    if not divergence.family.shape_name or direction[-1] < 1e-12:
        return theta
    shortfall = np.maximum(1.1 * divergence.least_shape(data) - theta[-1], 0)
    return theta + np.outer(direction / direction[-1], shortfall)


def other_shapes(
    likelihood: Divergence, subspace: Subspace, data: Observations, start: Array
) -> Array:
    """The best fits with a small shape and a large one, side by side, if the shape is free.

    In a readout that spans a change of stress, ageing and stress can stand in for each other.
    The likelihood may then have a peak for each explanation.
    """
    direction = subspace.free @ subspace.free[-1]
    if direction[-1] < 1e-12:
        return start[:, :0]
    theta, others = np.tile(start, 2), subspace.free @ null_space(subspace.free[-1:])
    theta += np.outer(direction / direction[-1], np.repeat([0.4, 4], data.size) - theta[-1])
    return minimise(likelihood, data.take(np.tile(np.arange(data.size), 2)), theta, others)[0]


def trimmed_start(
    divergence: Divergence, subspace: Subspace, data: Observations, failures: Array, time: Array
) -> Array:
    """A rival exponential start, which leaves out survivors and discounts the latest failures.

    It is NaN for samples in which that changes little.
    """
    by_step, k = data.layout.by_step, data.layout.failure_step
    mean = by_step.dot(data.weights * data.offsets) / by_step.dot(data.weights)
    for _ in range(4):
        # For exponential offsets this returns their mean; gross outliers make it shrink.
        kept = data.weights * np.exp(data.offsets / -np.fmax(mean, 1e-300).take(k, 0))
        discounted = 2 * by_step.dot(kept * data.offsets) / by_step.dot(kept)
        shrinks = discounted < 0.8 * mean
        if not shrinks.any():
            break
        mean = np.where(shrinks, discounted, mean)
    if data.layout.closes.size:
        (offsets, found), atoms = _atoms(data), adder(data.layout.atom_step, len(time))
        mean = np.where(np.isnan(mean), atoms.dot(found * offsets) / failures, mean)
    # An empty step has a mean of NaN.
    trimmed = np.fmax(mean * failures, 0) + divergence.coordinates.earlier.T.dot(failures)
    far = (time > np.e * trimmed).any(axis=0)
    if not far.any():
        return np.full((len(subspace.free), data.size), np.nan)
    return np.where(far, crude_start(divergence, subspace, failures, trimmed), np.nan)


def quantile_start(
    divergence: Divergence, subspace: Subspace, data: Observations, mle: Array
) -> Array:
    """A rival start for a family with a shape, from central quantiles; NaN where near the MLE."""
    theta = mle.copy()
    if len(data.layout.shares) == 1:  # within one profile, a wrong shape makes the slope wrong
        theta[1:-1] = 0
    theta = subspace.project(_match_quantiles(divergence, data, subspace.project(theta)))
    gap = np.abs(theta - mle)[:-1].sum(axis=0) / divergence.family.sigma(mle[-1])[0]
    return np.where(gap + 2 * np.abs(np.log(theta[-1] / mle[-1])) > 1, theta, np.nan)


def _match_quantiles(divergence: Divergence, data: Observations, theta: Array) -> Array:
    """Set a0 and the shape so that two central quantiles of exposure fit."""
    steps, family = divergence.coordinates.exposure(theta), divergence.family
    offsets, found = _atoms(data)
    places = (data.layout.failure_step, data.offsets), (data.layout.atom_step, offsets)
    table = life_table(
        np.vstack([steps.start[k] + steps.rate[k] * times for k, times in places]),
        np.vstack([data.weights, found]),
        np.vstack([0 * data.weights, data.seen - found]),
    )
    cdf = 1 - table.survival
    levels = np.outer([0.3 + 1e-9, 0.7 + 1e-9], cdf[-1])  # off the steps of any empirical cdf
    ranks = np.minimum((cdf < levels[:, None]).sum(axis=1), len(cdf) - 1)
    log_w = np.log(np.take_along_axis(table.times, ranks, axis=0))
    z = np.log(family.exposure_at(-np.log1p(-levels), 1.0))
    sigma = (log_w[1] - log_w[0]) / (z[1] - z[0])
    # A Weibull shape is 1 / sigma and sigma is itself, so the same map turns sigma back.
    return np.array([theta[0] + log_w[0] - sigma * z[0], *theta[1:-1], family.sigma(sigma)[0]])
