"""Fit and test every sample of a study, through the solver and statistics of a single fit."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ssalt.divergence.covariance import sandwich
from ssalt.divergence.loss import Divergence
from ssalt.divergence.observations import Observations
from ssalt.divergence.subspace import Subspace
from ssalt.estimation.batch import NO_VARIANCE, OK, estimate
from ssalt.experiment.checks import Array
from ssalt.inference.statistics import Contrast
from ssalt.sampling.chunks import Results
from ssalt.sampling.compression import analyse_chunk
from ssalt.sampling.draws import Draws


@dataclass(frozen=True)
class Analysis:
    """What is done to each sample. Results have a row per beta on their first axis."""

    divergences: Sequence[Divergence]
    allowed: Subspace
    contrast: Contrast | None

    def __call__(self, draws: Draws) -> Results:
        return analyse_chunk(self.analyse, self.divergences, draws)

    def analyse(self, data: Observations) -> Results:
        """Estimates in standard coordinates, with their statuses, covariances and statistics."""
        contrast, n_units, rows = self.contrast, data.layout.n_units, []
        free = estimate(self.divergences, data, self.allowed)
        held = estimate(self.divergences, data, contrast.null) if contrast else free
        for divergence, (theta, status), null in zip(self.divergences, free, held, strict=True):
            cov = sandwich(divergence, theta, data, self.allowed)
            row = {"theta": theta, "cov": cov, "status": _flag(status, cov.sum(axis=(0, 1)))}
            if contrast:
                departure = contrast.wald(theta, cov)
                for test in ("z", "wald") if len(departure.size) == 1 else ("wald",):
                    row[test] = departure.statistic(test, n_units)
                row["rao"] = contrast.rao(divergence, null.theta, data).statistic("rao", n_units)
                row["restricted_theta"] = null.theta
                row["restricted_status"] = _flag(null.status, row["rao"])
            rows.append(row)
        return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def _flag(status: Array, values: Array) -> Array:
    return np.where((status == OK) & ~np.isfinite(values), NO_VARIANCE, status).astype(np.int8)
