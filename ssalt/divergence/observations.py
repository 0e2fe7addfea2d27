"""A batch of samples as weighted outcomes: the only form of data that the loss sees.

A group's test is cut into *periods* at each change of stress, inspection and withdrawal.
An outcome is an exact failure, which has a density, or an *atom*, which has a probability.
The atoms are, first, to be taken off working at the end of each period and, second, to be
found failed at each inspection. In the paper's test the periods are the steps, and the
only atom that can occur is to survive the last.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any, NamedTuple

import numpy as np

from ssalt.experiment.checks import Array
from ssalt.experiment.design import Design
from ssalt.experiment.groups import Data, groups_of
from ssalt.experiment.lifetest import LifeTest
from ssalt.experiment.records import Record
from ssalt.lifetimes.exposure import matrix


class Layout(NamedTuple):
    """What the samples have in common. Steps and periods are numbered across the groups."""

    n_units: int
    shares: Array  # each group's fraction of the units
    first_period: Array  # of each group
    failure_step: Array
    step: Array  # of each period
    timed: Array  # the periods in which failures are timed exactly
    opens: Array  # the period at whose end each readout starts; -1 for the start of the test
    closes: Array  # the period with which it ends
    step_starts: Array  # when each step begins
    by_step: Any  # a matrix that adds up the rows of failures in each step

    @property
    def atom_step(self) -> Array:
        """The step in which each atom ends."""
        return np.concatenate([self.step, self.step[self.closes]])

    @property
    def spans_a_change(self) -> bool:
        """Whether the stress changes during some readout, which then has several periods."""
        return len(self.step) > len(self.timed) + len(self.closes)


class Observations(NamedTuple):
    """Each array has a column per sample, or one that all share. Times count from the step's start.

    ``weights`` and ``seen`` are fractions of all the units, and together add up to one.
    """

    layout: Layout
    offsets: Array  # the time of each exact failure
    weights: Array
    begin: Array  # of each period
    width: Array
    stop: Array  # a period with no end has no atom, so any finite time stands in
    watched: Array  # the fraction of units in this group and not yet withdrawn, were none to fail
    leaving: Array  # the fraction of working units taken off at the end of each period
    chance: Array  # that each atom, were it to occur, would be recorded
    seen: Array  # the fraction of units with each atom
    length: Array  # the length of the longest test

    @classmethod
    def of(cls, data: Data) -> "Observations":
        """A user's data, as a batch of one."""
        return _laid_out(tuple(groups_of(data).values()))

    @classmethod
    def planned(cls, design: Design) -> "Observations":
        """What can be seen in the paper's kind of test, with nothing seen yet."""
        none = np.empty((0, 1))
        return cls.gather([Record.timed(design, 1, [(none, none)], np.ones(1))])

    @classmethod
    def gather(cls, records: Sequence[Record]) -> "Observations":
        """Join the records of the groups."""
        n_units = sum(record.n_units for record in records)
        parts, n_steps, n_periods = [], 0, 0
        for record in records:
            parts.append(_periods(record, n_units, n_steps, n_periods))
            n_steps, n_periods = n_steps + record.design.n_steps, n_periods + len(parts[-1]["step"])
        joined = {name: _join([part[name] for part in parts]) for name in parts[0]}
        shared = {name: joined.pop(name) for name in Layout._fields[1:-1]}
        layout = Layout(n_units, **shared, by_step=adder(shared["failure_step"], n_steps))
        seen = np.concatenate([joined.pop("left"), joined.pop("found")])
        watched = joined["watched"]
        chance = np.concatenate([watched * joined["leaving"], watched[layout.closes]])
        return cls(layout, **joined, chance=chance, seen=seen, length=_length(records))

    @property
    def size(self) -> int:
        """The number of samples."""
        return self.seen.shape[1]

    def take(self, samples: Array) -> "Observations":
        """The samples with the given indices."""
        if samples.size == self.size and (samples == np.arange(self.size)).all():
            return self
        arrays: Any = self[1:]
        shared = [self.size > 1 and part.shape[-1] == 1 for part in arrays]
        taken = (a if keep else a.take(samples, -1) for a, keep in zip(arrays, shared, strict=True))
        return Observations(self.layout, *taken)


@lru_cache(maxsize=2)  # tests, comparisons and reports fit the same data many times
def _laid_out(tests: tuple[LifeTest, ...]) -> Observations:
    return Observations.gather([Record.of(test) for test in tests])


def adder(index: Array, size: int) -> Any:
    """A matrix that adds up the rows that have the same index."""
    return matrix(1.0, index, np.arange(index.size), (size, index.size))


def _periods(record: Record, n_units: int, first_step: int, first_period: int) -> dict[str, Array]:
    """One group's part of the layout and of the observations."""
    design, inspections, end = record.design, record.inspections, record.end
    cuts = [0], design.ends, inspections.ravel(), record.withdrawal_times
    edges = np.unique(np.concatenate(cuts))
    step = design.ends.searchsorted(edges[1:])
    origin, begin, stop = design.starts[step, None], edges[:-1, None], edges[1:, None]
    last = (begin < end) & (end <= stop)  # a stop at a failure falls in any period
    stop = np.where(last, end, stop)
    leaving, left = last * (stop < np.inf) * 1.0, last * record.survivors * 1.0
    if record.withdrawal_times.size:
        rows, leaving = edges.searchsorted(record.withdrawal_times) - 1, leaving + 0 * left
        leaving[rows] = np.maximum(leaving[rows], record.withdrawal_shares())
        left[rows] += record.withdrawn
    watched = np.concatenate([np.ones_like(leaving[:1]), 1 - leaving[:-1]]).cumprod(axis=0)
    opens, closes = edges.searchsorted(inspections.T) - 1
    # A period lies inside a readout if more readouts have opened before it than have closed.
    periods = np.arange(len(step))
    timed = periods[opens.searchsorted(periods) == closes.searchsorted(periods)]
    return {
        "shares": np.array([record.n_units / n_units]),
        "first_period": np.array([first_period]),
        "failure_step": record.step + first_step,
        "step": step + first_step,
        "timed": timed + first_period,
        "opens": np.where(opens < 0, -1, opens + first_period),
        "closes": closes + first_period,
        "step_starts": design.starts[:, None],
        "offsets": record.times - design.starts[record.step, None],
        "weights": record.counts / n_units,
        "begin": begin - origin,
        "width": stop - begin,
        "stop": np.where(stop < np.inf, stop - origin, begin - origin + 1),
        "watched": watched * (record.n_units / n_units),
        "leaving": leaving,
        "left": left / n_units,
        "found": record.found / n_units,
    }


def _join(parts: list[Array]) -> Array:
    if len(parts) == 1:
        return parts[0]
    width = max(part.shape[1:] for part in parts)
    return np.concatenate([np.broadcast_to(part, (len(part), *width)) for part in parts])


def _length(records: Sequence[Record]) -> Array:
    """The length of the longest test; for one with no end, its last recorded time."""
    if all(np.isinf(r.end).all() and not (r.found.size or r.withdrawn.size) for r in records):
        # With no atom, a time scale only multiplies the loss, so any length will do.
        return np.array([max(record.design.starts[-1] for record in records) or 1.0])
    longest = np.zeros(1)
    for record in records:
        end = record.end
        if np.isinf(end).any():
            table = record.life_table()
            end = np.where(end < np.inf, end, np.where(table.working > 0, table.times, 0).max(0))
        longest = np.maximum(longest, end)
    return longest
