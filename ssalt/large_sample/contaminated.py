"""Where the estimators and tests go as a contaminated sample grows.

The population, as quadrature points, is one infinitely large sample, and goes through the
usual solver. So does a copy of it with a little more weight on each point in turn; the
differences are the influence function of each statistic, and so give its variance.
"""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy import special

from ssalt.divergence.covariance import require_variance, sandwich
from ssalt.divergence.estimator import ONE_UNIT, Estimator, TimeScale
from ssalt.divergence.loss import Divergence
from ssalt.divergence.observations import Observations
from ssalt.estimation.batch import estimate
from ssalt.experiment import checks
from ssalt.experiment.checks import Array
from ssalt.experiment.design import Design
from ssalt.experiment.display import Result
from ssalt.experiment.errors import ConvergenceError
from ssalt.experiment.hypothesis import Hypothesis
from ssalt.experiment.records import Record
from ssalt.inference import statistics
from ssalt.lifetimes.model import Model, Params
from ssalt.sampling.contamination import Contamination, Population, population

NUDGE = 1e-6
UNITS = 2**40  # stands for infinitely many


@dataclass(frozen=True, eq=False, repr=False)
class ContaminatedLimit(Result):
    """The result of :func:`contaminated_limit`.

    Attributes
    ----------
    params : Series
        The values to which the estimator converges.
    restricted_params : Series
        The same for the restricted estimator.
    hypothesis : Hypothesis
    """

    params: pd.Series
    restricted_params: pd.Series
    hypothesis: Hypothesis
    _statistics: dict[str, tuple[Array, Array]]

    def summary(self) -> pd.DataFrame:
        """Tabulate the limits of the two estimators."""
        return pd.DataFrame({"free": self.params, "restricted": self.restricted_params})

    def _heading(self) -> list[str]:
        return [f"Large-sample limits; the restriction is {self.hypothesis}"]

    def rejection_rate(
        self,
        n_units: int,
        test: str = "rao",
        *,
        alpha: float = 0.05,
        alternative: str = "two-sided",
    ) -> float:
        """Approximate how often the ``"z"``, ``"wald"`` or ``"rao"`` test rejects.

        This is the level if the hypothesis holds for the units that are not outliers, and
        the power if it does not.
        """
        statistics.check_test(self.hypothesis, test, alternative)
        alpha = checks.probability("alpha", alpha)
        drift, cov = self._statistics["rao" if test == "rao" else "wald"]
        mean = drift * np.sqrt(checks.count("n_units", n_units))
        if mean.size == 1:
            return statistics.normal_rejection(mean.item(), cov.item() ** 0.5, alpha, alternative)
        # SciPy has no generalised chi-square; fixed quasi-random points give three decimals.
        from scipy.stats import qmc  # slow to import, and needed only here

        points = qmc.MultivariateNormalQMC(mean, cov, rng=0).random(2**16)
        return float(((points**2).sum(axis=1) > special.chdtri(mean.size, alpha)).mean())


def contaminated_limit(
    design: Design,
    params: Params,
    hypothesis: Hypothesis,
    contamination: Contamination | None,
    *,
    beta: float,
    family: str = "exponential",
    fit_family: str | None = None,
    method: str = "dpd",
    time_scale: TimeScale = ONE_UNIT,
) -> ContaminatedLimit:
    """Find the large-sample bias, level and power under contamination, with no simulation.

    The arguments are those of :func:`monte_carlo`, for one profile with exact times.

    Examples
    --------
    >>> design, null = ssalt.Design([1, 2], [9], 24.55), ssalt.Hypothesis.fix(a1=-1.15)
    >>> late = ssalt.Contamination(params=[4.745, -1.15], window=(21.5, 24.0))
    >>> limit = ssalt.contaminated_limit(design, [3.65, -1.15], null, late, beta=1)
    >>> round(limit.rejection_rate(360), 2), round(limit.rejection_rate(3600), 2)
    (0.08, 0.39)
    """
    source = population(Model(design, params, family), contamination)
    estimator = Estimator.of(fit_family or family, beta, method, time_scale)
    return limit_of(source, estimator, hypothesis)


def limit_of(source: Population, estimator: Estimator, hypothesis: Hypothesis) -> ContaminatedLimit:
    """The limits of the estimators and statistics in samples from a population."""
    divergence = Divergence([source.model.design], estimator)
    contrast = statistics.Contrast(divergence.coordinates, hypothesis)
    whole, null = contrast.allowed, contrast.null
    observations, mass = _nudged_copies(source)
    (theta, _), (restricted, _) = (
        estimate([divergence], observations, subspace)[0] for subspace in (whole, null)
    )
    for estimates in (theta, restricted):
        require_variance(divergence, estimates[:, :1], observations)
    departures = {
        "wald": contrast.wald(theta, sandwich(divergence, theta, observations)),
        "rao": contrast.rao(divergence, restricted, observations),
    }
    limits = {}
    for test, (size, cov) in departures.items():
        if not (np.isfinite(size).all() and np.isfinite(cov).all()):
            raise ConvergenceError(
                f"The estimator has no finite limit for params {list(source.model.params)} and "
                "these outliers, if any: practically every failure falls at one stress, or the "
                "hypothesis is too far from the truth."
            )
        roots = np.linalg.cholesky(cov.transpose(2, 0, 1))
        standardised = np.linalg.solve(roots, size.T[..., None])[..., 0]
        influence = (standardised[1:] - standardised[0]) / NUDGE
        limits[test] = standardised[0], (influence.T * mass) @ influence
    names = divergence.coordinates.names
    return ContaminatedLimit(
        pd.Series(whole.user_params(theta)[:, 0], names),
        pd.Series(null.user_params(restricted)[:, 0], names),
        hypothesis,
        limits,
    )


def _nudged_copies(source: Population) -> tuple[Observations, Array]:
    """The population, then a copy nudged towards each of its points; and the points' mass."""
    # The tanh-sinh rule on (0, 1), which copes with a score that is infinite at either end.
    t = np.linspace(-2.8, 2.8, 57)
    u = special.expit(np.pi * np.sinh(t))
    rule = np.cosh(t) * u * (1 - u)
    pieces = sorted(source.pieces, key=lambda piece: piece.step)
    offsets = np.concatenate([piece.quantile(u.copy()) for piece in pieces])[:, None]
    mass = np.append([piece.probability * rule / rule.sum() for piece in pieces], source.survivors)
    towards = np.column_stack([mass, np.diag(mass > 0) + np.outer(mass, mass == 0)])
    weights = (1 - NUDGE) * mass[:, None] + NUDGE * towards
    steps = np.repeat([piece.step for piece in pieces], u.size)
    design, counts = source.model.design, UNITS * weights
    times = design.starts[steps, None] + offsets
    by_step = [(times[steps == k], counts[:-1][steps == k]) for k in range(design.n_steps)]
    return Observations.gather([Record.timed(design, UNITS, by_step, counts[-1])]), mass
