"""What a fit makes of each distinct outcome in its data."""

import numpy as np
import pandas as pd

from ssalt.estimation.solution import Solution
from ssalt.experiment.groups import groups_of
from ssalt.experiment.records import Record
from ssalt.lifetimes.model import Model

MOST_TIES = 10_000_000


def outcomes(solution: Solution) -> pd.DataFrame:
    """A row for each distinct outcome, group by group in order of time.

    ``time`` is when the units failed, were found failed or were taken off, and ``start`` when
    they were last known to work. ``working`` counts the units on test just before, and
    ``survival`` is the Kaplan-Meier estimate just after. ``hazard`` is the fitted cumulative
    hazard at ``time``, and ``weight`` is as in ``Fit.weights``.
    """
    estimator, parts = solution.divergence.estimator, []
    tests = groups_of(solution.data)
    for test in tests.values():
        model, record = Model(test.design, solution.params, estimator.family.name), Record.of(test)
        table, exact = record.life_table(), test.failures.times
        order, time, failed, working, survival = (column[:, 0] for column in table)
        start = np.hstack([exact, record.inspections[:, 0], record.withdrawal_times, record.end])
        count = -np.diff(working, append=0)
        start, before, hazard = start[order], *model.cumulative_hazard([start[order], time])
        scale = time if estimator.resistant else estimator.scale(solution.observations.length)
        with np.errstate(all="ignore"):  # each outcome uses one of the three forms
            log_p = np.select(
                [failed == 0, start == time],
                [-hazard, model.log_pdf(time) + np.log(scale)],
                np.log(-np.expm1(before - hazard)) - before,
            )
            weight = np.exp(estimator.beta * log_p) if estimator.beta else np.ones(len(time))
        step = test.design.step_of(time) + 1
        columns = [start, time, step, failed > 0, count, working, survival, hazard, weight]
        parts.append(np.array(columns)[:, count > 0])
    names = ["start", "time", "step", "failed", "count", "working", "survival", "hazard", "weight"]
    result = pd.DataFrame(np.hstack(parts).T, columns=names)
    groups = pd.Index(list(tests), tupleize_cols=False).repeat([part.shape[1] for part in parts])
    result.insert(0, "group", groups)
    return result.astype({"step": np.int64, "failed": bool, "count": np.int64, "working": np.int64})


def rows_for_ties(table: pd.DataFrame, most: int | None = None) -> pd.Series:
    """How many rows each outcome gets: one for each timed failure, unless they are too many."""
    rows = table["count"].where(table["failed"] & (table["start"] == table["time"]), 1)
    return rows.clip(upper=most or (1 if (rows - 1).sum() > MOST_TIES else None))
