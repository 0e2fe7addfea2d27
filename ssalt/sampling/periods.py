"""How many units fail and leave in each period of a simulated test.

Inspections and withdrawals cut a test into periods. The units that enter a period are shared at
random between failing in it and lasting, so units that are only counted are never listed one by
one. The paper's test is a single period.
"""

from typing import Any

import numpy as np

from ssalt.experiment import checks
from ssalt.experiment.checks import Array, show
from ssalt.experiment.errors import SsaltError
from ssalt.experiment.lifetest import snapped
from ssalt.sampling.contamination import Population
from ssalt.sampling.procedure import Procedure


class Group:
    """One group of a simulated test. ``timed`` marks the periods that are not readouts."""

    def __init__(self, population: Population, n_units: int, procedure: Procedure) -> None:
        self.population, self.n_units = population, n_units
        self.procedure = checks.instance("procedure", procedure, Procedure)
        ends, end = population.model.design.ends, population.model.design.end_time
        self.inspections = snapped(np.reshape(procedure.inspections, (-1, 2)), ends)
        looks = self.inspections.ravel()
        self.planned, self.losses = (
            _by_time(pairs, np.append(ends, looks))
            for pairs in (procedure.withdrawals, procedure.losses)
        )
        cuts = np.union1d([*self.planned], [*self.losses])
        self.withdrawal_times = cuts[cuts < end]
        self.edges = np.unique(np.concatenate([[0, end], looks, cuts]))
        if self.edges[-1] > end:
            raise SsaltError(
                f"The procedure has an inspection or a withdrawal at {show(self.edges[-1])}, "
                f"after the test's end_time, {show(end)}."
            )
        self.plain = self.edges.size == 2 and not (looks.size or procedure.stop_at_failure)
        if stop := procedure.stop_at_failure:
            # Cut wherever the expected failures double, so that few are drawn after the stop.
            shares = np.minimum(stop / n_units * 2.0 ** np.arange(1, 50), 1)
            pauses = population.model.quantile(shares)
            self.edges = np.union1d(self.edges, pauses[looks.searchsorted(pauses) % 2 == 0])
        self.timed = looks.searchsorted(self.edges[1:]) % 2 == 0
        self.levels = np.array([piece.levels(self.edges) for piece in population.pieces])
        # The chance, with no withdrawals, of failing in each period (row) by each piece (column).
        self.failing = np.abs(np.diff(self.levels).T) * [p.probability for p in population.pieces]

    @property
    def numbers_drawn(self) -> int:
        """About how many counts and times one sample takes."""
        if self.plain:
            return self.n_units
        failures = self.n_units * self.failing.sum(axis=1)
        reached = failures.cumsum() - failures < 2 * (self.procedure.stop_at_failure or np.inf)
        return self.failing.size + int(failures[self.timed & reached].sum())

    def draw_counts(self, size: int, rng: np.random.Generator) -> tuple[Array, Array]:
        """Draw the failures, as [period, sample, piece], and the withdrawals, as [time, sample]."""
        later = np.append(self.failing[:0:-1].sum(axis=1).cumsum()[::-1], 0)
        lasting = np.maximum(later + self.population.survivors, np.finfo(float).tiny)
        chances = np.column_stack([self.failing, lasting])
        failed, withdrawn, so_far = [], [], np.zeros(size, np.int64)
        working: Any = self.n_units
        for time, chance in zip(self.edges[1:], chances, strict=True):
            drawn = rng.multinomial(working, chance / chance.sum(), size)
            failed.append(drawn[:, :-1])
            so_far += failed[-1].sum(axis=1)
            working = drawn[:, -1] * (so_far < (self.procedure.stop_at_failure or np.inf))
            if (time in self.planned or time in self.losses) and time < self.edges[-1]:
                lost = rng.binomial(working, self.losses.get(time, 0))
                planned = min(self.planned.get(time, 0), self.n_units)
                withdrawn.append(np.minimum(lost + planned, working))
                working -= withdrawn[-1]
        return np.array(failed), np.array(withdrawn, np.int64).reshape(-1, size)


def _by_time(pairs: tuple[tuple[float, Any], ...], marks: Array) -> dict[float, Any]:
    times = snapped(np.array([time for time, _ in pairs]), marks)
    return {time: value for time, (_, value) in zip(times, pairs, strict=True)}
