"""One group's outcomes as arrays, for a single test or a batch of simulated ones."""

from typing import NamedTuple

import numpy as np

from ssalt.experiment.checks import Array
from ssalt.experiment.design import Design
from ssalt.experiment.lifetest import LifeTest


class LifeTable(NamedTuple):
    """Events in order of time, and the Kaplan-Meier estimate just after each."""

    order: Array  # where each event stood before sorting
    times: Array
    failed: Array
    working: Array  # units still on test just before the event
    survival: Array


def life_table(times: Array, failed: Array, removed: Array) -> LifeTable:
    """Sort each column of events. Ties keep their order, so list failures before removals."""
    order = np.broadcast_to(times, failed.shape).argsort(axis=0, kind="stable")
    times, failed, removed = (np.take_along_axis(v, order, 0) for v in (times, failed, removed))
    working = (failed + removed)[::-1].cumsum(axis=0)[::-1]
    survival = (1 - failed / np.where(working > 0, working, 1)).cumprod(axis=0)
    return LifeTable(order, times, failed, working, survival)


class Record(NamedTuple):
    """Counts of units have a column per sample; a count of zero pads a short sample.

    ``times`` and ``end`` have a column per sample too, or one that all samples share.
    """

    design: Design
    n_units: int
    step: Array  # the step of each row of exact failures
    times: Array
    counts: Array
    survivors: Array
    end: Array
    inspections: Array  # the start and end of each readout
    found: Array
    withdrawal_times: Array
    withdrawn: Array

    @classmethod
    def of(cls, test: LifeTest) -> "Record":
        """One test, as a batch of one."""
        design, (times, counts) = test.design, test.failures
        return cls(
            design,
            test.n_units,
            design.ends.searchsorted(times),
            times[:, None],
            counts[:, None],
            np.array([test.n_survivors]),
            design.ends[-1:],
            test.readouts[:, :2],
            test.readouts[:, 2:],
            test.withdrawals.times,
            test.withdrawals.counts[:, None],
        )

    @classmethod
    def timed(
        cls, design: Design, n_units: int, steps: list[tuple[Array, Array]], survivors: Array
    ) -> "Record":
        """The paper's kind of test, from the times and counts of the failures in each step."""
        step = np.repeat(np.arange(len(steps)), [len(times) for times, _ in steps])
        width = max(times.shape[1] for times, _ in steps)
        times = np.vstack([np.broadcast_to(times, (len(times), width)) for times, _ in steps])
        counts, none = np.vstack([counts for _, counts in steps]), np.empty((0, survivors.size))
        rest = design.ends[-1:], np.empty((0, 2)), none, np.empty(0), none
        return cls(design, n_units, step, times, counts, survivors, *rest)

    def life_table(self) -> LifeTable:
        """The exact failures, readouts, withdrawals and survivors, sorted from that order."""
        parts = self.times, self.inspections[:, 1:], self.withdrawal_times[:, None], self.end[None]
        times = [np.broadcast_to(part, (len(part), self.survivors.size)) for part in parts]
        counts = np.vstack([self.counts, self.found, self.withdrawn, self.survivors])
        is_failure = np.arange(len(counts))[:, None] < len(self.counts) + len(self.found)
        return life_table(np.vstack(times), counts * is_failure, counts * ~is_failure)

    def stopped_at(self, n_failures: int) -> "Record":
        """What would have been seen had each test stopped once it knew of so many failures."""
        table = self.life_table()
        reached = table.failed.cumsum(axis=0) >= n_failures
        end = np.where(reached, table.times, self.end).min(axis=0)
        counts = self.counts * (self.times <= end)
        found = self.found * (self.inspections[:, 1:] <= end)
        withdrawn = self.withdrawn * (self.withdrawal_times[:, None] < end)
        left = self.n_units - counts.sum(axis=0) - found.sum(axis=0) - withdrawn.sum(axis=0)
        seen = self._replace(counts=counts, found=found, withdrawn=withdrawn)
        return seen._replace(survivors=left, end=end)

    def withdrawal_shares(self) -> Array:
        """The fraction of the working units that was taken off at each withdrawal time."""
        table = self.life_table()
        working = np.empty_like(table.working)
        np.put_along_axis(working, table.order, table.working, 0)
        return self.withdrawn / np.maximum(working[-1 - len(self.withdrawn) : -1], 1)
