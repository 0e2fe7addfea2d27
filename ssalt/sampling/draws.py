"""A chunk of simulated tests, held compactly until a batch of them is needed."""

from collections.abc import Iterator, Mapping
from typing import Any

import numpy as np

from ssalt.experiment.checks import Array
from ssalt.experiment.design import ending_at
from ssalt.experiment.groups import Data, Groups
from ssalt.experiment.lifetest import LifeTest
from ssalt.experiment.records import Record
from ssalt.sampling.periods import Group

# Samples are laid out as records about this many outcomes at a time, which bounds the memory.
BATCH_OUTCOMES = 600_000


class GroupDraws:
    """Samples of one group. Each piece's failures lie in one array, sample after sample."""

    def __init__(self, group: Group, size: int, rng: np.random.Generator) -> None:
        self.group, self.design = group, group.population.model.design
        failed, self.withdrawn = group.draw_counts(size, rng)
        self.found = failed[~group.timed].sum(axis=2)
        self.survivors = group.n_units - failed.sum(axis=(0, 2)) - self.withdrawn.sum(axis=0)
        self.counts, self.offsets = [], []
        for i, piece in enumerate(group.population.pieces):
            # NumPy draws 64-bit counts, which a 32-bit platform refuses as indices.
            counts = failed[group.timed, :, i].T.astype(np.intp)
            u = rng.random(counts.sum())
            if group.timed.size > 1:  # keep each failure within its period
                period = np.tile(np.flatnonzero(group.timed), size).repeat(counts.ravel())
                u = group.levels[i, period] + u * np.diff(group.levels[i])[period]
            self.counts.append(counts.sum(axis=1, dtype=np.intp))
            self.offsets.append(piece.quantile(u))

    def pieces_in(self, step: int) -> list[tuple[Array, Array]]:
        """The counts per sample and the offsets of each piece in a step."""
        each = zip(self.group.population.pieces, self.counts, self.offsets, strict=True)
        return [(counts, offsets) for piece, counts, offsets in each if piece.step == step]

    def points(self, step: int, samples: Array) -> tuple[Array, Array]:
        """The times and counts in one step, with a row for each failure."""
        offsets, present = [], []
        for counts, flat in self.pieces_in(step):
            rank = np.arange(counts[samples].max())[:, None]
            offsets.append(flat.take((counts.cumsum() - counts)[samples] + rank, mode="clip"))
            present.append(rank < counts[samples])
        start, end = self.design.starts[step], self.design.ends[step]
        # Rounding must not move a failure out of its step.
        times = np.clip(start + np.concatenate(offsets), np.nextafter(start, end), end)
        return times, np.concatenate(present) * 1.0

    def record(self, samples: Array) -> Record:
        """The given samples."""
        steps = [self.points(k, samples) for k in range(self.design.n_steps)]
        record = Record.timed(self.design, self.group.n_units, steps, self.survivors[samples])
        record = record._replace(
            inspections=self.group.inspections,
            found=self.found[:, samples],
            withdrawal_times=self.group.withdrawal_times,
            withdrawn=self.withdrawn[:, samples],
        )
        stop = self.group.procedure.stop_at_failure
        return record.stopped_at(stop) if stop else record

    def life_test(self, sample: int) -> LifeTest:
        """One sample as a user's data."""
        record = self.record(np.array([sample]))
        end, removed = record.end[0], record.withdrawn[:, 0]
        times = record.times[record.counts > 0]
        return LifeTest(
            ending_at(self.design, end),
            times,
            record.n_units,
            withdrawal_times=record.withdrawal_times[removed > 0],
            withdrawal_counts=removed[removed > 0],
            readouts=np.hstack([record.inspections, record.found])[record.inspections[:, 1] <= end],
            stopped_at_failure=bool(self.group.procedure.stop_at_failure) and end in times,
        )


class Draws:
    """Samples of every group. ``first`` is the number of the first among the study's."""

    def __init__(
        self, groups: Mapping[Any, Group], size: int, rng: np.random.Generator, first: int = 0
    ) -> None:
        self.size, self.first = size, first
        self.groups = {name: GroupDraws(group, size, rng) for name, group in groups.items()}

    def records(self, samples: Array) -> list[Record]:
        """The given samples, group by group."""
        return [group.record(samples) for group in self.groups.values()]

    def batches(self, samples: Array | None = None) -> Iterator[Array]:
        """The indices of all the samples, or of the given ones, in batches of bounded size."""
        samples = np.arange(self.size) if samples is None else samples
        groups = self.groups.values()
        failures = sum(counts.max() for group in groups for counts in group.counts)
        periods = sum(len(g.counts) + len(g.found) + len(g.withdrawn) for g in groups)
        size = max(1, BATCH_OUTCOMES // (failures + 2 * periods))
        yield from np.array_split(samples, -(-samples.size // size))

    def data(self, sample: int) -> Data:
        """One sample as a user's data."""
        tests = {name: group.life_test(sample) for name, group in self.groups.items()}
        return tests[None] if list(tests) == [None] else Groups(tests)
