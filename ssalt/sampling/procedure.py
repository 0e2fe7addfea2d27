"""How a simulated test is run: its inspections, its withdrawals and its rule for stopping."""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ssalt.experiment import checks
from ssalt.experiment.errors import SsaltError
from ssalt.experiment.lifetest import LifeTest, readout_table, refuse_inside, snapped
from ssalt.experiment.records import Record


@dataclass(frozen=True, init=False)
class Procedure:
    """What the laboratory does in a simulated test, beyond following the design.

    With no arguments it is the paper's test: every failure is timed, and no unit leaves early.

    Parameters
    ----------
    inspections : array_like, optional
        The times at which failures are counted; any after the last are timed exactly. Give
        ``(start, end)`` pairs instead to count them in some periods only.
    withdrawals : mapping of time to int, optional
        Planned withdrawals: this many working units, chosen at random, or all that are left.
    losses : mapping of time to float, optional
        Unplanned withdrawals: each working unit leaves at that time with this probability.
    stop_at_failure : int, optional
        Stop at this failure, or at the inspection that finds it, unless ``end_time`` comes first.

    Examples
    --------
    >>> daily = ssalt.Procedure(inspections=[24, 48, 72, 96, 120, 140], withdrawals={48: 5})
    >>> design = ssalt.Design([2.25, 2.44], [96], 140)
    >>> data = ssalt.simulate(design, [17.2, -5.5], 64, procedure=daily, rng=1)
    >>> len(data.readouts), data.n_withdrawn
    (6, 5)
    """

    inspections: tuple[tuple[float, ...], ...]
    withdrawals: tuple[tuple[float, int], ...]
    losses: tuple[tuple[float, float], ...]
    stop_at_failure: int | None

    def __init__(
        self,
        *,
        inspections: ArrayLike = (),
        withdrawals: Mapping[float, int] | None = None,
        losses: Mapping[float, float] | None = None,
        stop_at_failure: int | None = None,
    ) -> None:
        times = np.atleast_1d(checks.numbers("inspections", inspections))
        if times.shape[1:] not in ((), (2,)):
            raise SsaltError(
                f"inspections must be times or (start, end) pairs; got {times.tolist()}."
            )
        pairs = pairwise([0, *times]) if times.ndim == 1 else times
        planned = _by_time("withdrawals", withdrawals)
        lost = [(t, checks.non_negative("A loss", p)) for t, p in _by_time("losses", losses)]
        if any(p > 1 for _, p in lost):
            raise SsaltError(f"losses are probabilities, at most 1 (0.05 for 5%); got {losses}.")
        periods = readout_table([(*pair, 0) for pair in pairs], np.array([np.inf]))[:, :2]
        if stop_at_failure is not None:
            stop_at_failure = checks.count("stop_at_failure", stop_at_failure)
        checks.freeze(
            self,
            inspections=tuple(map(tuple, periods.tolist())),
            withdrawals=tuple((t, checks.count("A withdrawal", n, least=0)) for t, n in planned),
            losses=tuple(lost),
            stop_at_failure=stop_at_failure,
        )
        leaving = snapped(np.array([*dict(planned + lost)]), np.append(periods, np.inf))
        refuse_inside(periods, np.empty(0), leaving)


def procedure_of(test: LifeTest) -> Procedure:
    """The procedure that repeats a test: each working unit leaves as often as in the data."""
    shares = Record.of(test).withdrawal_shares()[:, 0].tolist()
    return Procedure(
        inspections=test.readouts[:, :2],
        losses=dict(zip(test.withdrawals.times.tolist(), shares, strict=True)),
        stop_at_failure=test.n_failures if test.stopped_at_failure else None,
    )


def _by_time(name: str, values: Any) -> list[tuple[float, Any]]:
    if not isinstance(values, Mapping | None):
        raise SsaltError(f"{name} must be a dictionary with times as its keys; got {values!r}.")
    return sorted((checks.positive(f"A time in {name}", t), v) for t, v in (values or {}).items())
