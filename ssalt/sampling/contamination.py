"""Populations of units, with or without outliers, as mixtures of simple pieces."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from ssalt.experiment import checks
from ssalt.experiment.checks import Array, show
from ssalt.experiment.design import Design
from ssalt.experiment.errors import SsaltError
from ssalt.lifetimes.model import Model, time_in_step


class Piece(NamedTuple):
    """Failures of one kind within one step."""

    step: int
    probability: float
    quantile: Callable[[Array], Array]  # of the time into the step; may overwrite its argument
    levels: Callable[[Array], Array]  # what ``quantile`` takes to give times that span the test


class Population(NamedTuple):
    """The distribution from which units are drawn."""

    model: Model  # of the units that are not outliers
    pieces: list[Piece]
    survivors: float


@dataclass(frozen=True, init=False)
class Contamination:
    """A kind of outlier. Each unit is one, independently, with some probability.

    Parameters
    ----------
    params : array_like, optional
        Outliers follow the model with these parameters, truncated to ``window``. Without
        them, outliers are uniform on it.
    window : (float, float), optional
        When outliers fail. Without it they survive the test.
    fraction : float, optional
        The probability that a unit is an outlier. By default, as in the paper, it is the
        probability that the model with ``params`` gives to ``window``.

    Examples
    --------
    >>> design = ssalt.Design([1, 2], [9], 24.55)
    >>> late = ssalt.Contamination(params=[4.745, -1.15], window=(21.5, 24.0))
    >>> round(late.proportion(design), 4)
    0.0515
    >>> ssalt.Contamination.early_failures(0.05, before=0.5).proportion(design)
    0.05
    """

    params: tuple[float, ...] | None
    window: tuple[float, ...] | None
    fraction: float | None

    def __init__(
        self,
        params: ArrayLike | None = None,
        window: ArrayLike | None = None,
        fraction: float | None = None,
    ) -> None:
        values = None if params is None else tuple(checks.vector("params", params).tolist())
        span = None if window is None else tuple(checks.vector("window", window).tolist())
        if span is not None and not (len(span) == 2 and 0 <= span[0] < span[1]):
            raise SsaltError(f"window must be (start, end) with 0 <= start < end; got {span}.")
        if values is not None and span is None:
            raise SsaltError("Outliers with params need a window in which to fail.")
        if values is None and fraction is None:
            raise SsaltError("Outliers without params need a fraction.")
        if fraction is not None and checks.non_negative("fraction", fraction) > 1:
            raise SsaltError(f"fraction must be at most 1 (0.05 for 5%); got {show(fraction)}.")
        checks.freeze(self, params=values, window=span, fraction=fraction)

    @classmethod
    def early_failures(cls, fraction: float, *, before: float) -> "Contamination":
        """A fraction of the units fails uniformly between the start and time ``before``."""
        return cls(window=(0, checks.positive("before", before)), fraction=fraction)

    @classmethod
    def extra_survivors(cls, fraction: float) -> "Contamination":
        """A fraction of the units cannot fail."""
        return cls(fraction=fraction)

    def proportion(self, design: Design, family: str = "exponential") -> float:
        """The probability that a unit is an outlier."""
        pieces = self._pieces(design, family)
        return float(sum(p.probability for p in pieces) if self.fraction is None else self.fraction)

    def _pieces(self, design: Design, family: str) -> list[Piece]:
        end = checks.instance("design", design, Design).end_time
        if self.window is None:
            if np.isinf(end):
                raise SsaltError("Extra survivors need a test that ends; end_time is inf.")
            return []
        if self.window[1] > end:
            raise SsaltError(f"The window {self.window} must close by end_time, {show(end)}.")
        if self.params is not None:
            return _model_pieces(Model(design, self.params, family), *self.window)
        return [_uniform_piece(*overlap) for overlap in _overlaps(design, *self.window)]


def population(model: Model, contamination: Contamination | None) -> Population:
    """Mix a model with its outliers."""
    design = model.design
    pieces, survivors = _model_pieces(model, 0, design.end_time), model.survivor_mass
    if contamination is None:
        return Population(model, pieces, survivors)
    checks.instance("contamination", contamination, Contamination)
    share = contamination.proportion(design, model.family)
    outliers = contamination._pieces(design, model.family)
    total = sum(piece.probability for piece in outliers)
    if share and contamination.window and not total:
        raise SsaltError(
            f"The outliers' params {contamination.params} give no probability to the window "
            f"{contamination.window}."
        )
    pieces = [p._replace(probability=p.probability * (1 - share)) for p in pieces]
    if share:
        pieces += [p._replace(probability=p.probability / total * share) for p in outliers]
    return Population(model, pieces, survivors * (1 - share) + (0 if outliers else share))


def _overlaps(design: Design, low: float, high: float) -> list[tuple[int, float, float, float]]:
    """For each step that meets (low, high): its index, its start, and the part in common."""
    return [
        (k, start, max(low, start), min(high, end))
        for k, (start, end) in enumerate(zip(design.starts, design.ends, strict=True))
        if start < high and low < end
    ]


def _uniform_piece(step: int, start: float, low: float, high: float) -> Piece:
    quantile = partial(_uniform_quantile, low - start, high - low)
    return Piece(step, high - low, quantile, partial(_uniform_levels, low, high))


def _model_pieces(model: Model, low: float, high: float) -> list[Piece]:
    pieces = []
    for k, _, start, end in _overlaps(model.design, low, high):
        before, after = model.cumulative_hazard([start, end])
        failing = -np.expm1(before - after)
        quantile = partial(_truncated_quantile, model, k, before, failing)
        levels = partial(_truncated_levels, model, start, end)
        pieces.append(Piece(k, np.exp(-before) * failing, quantile, levels))
    return pieces


def _uniform_quantile(first: float, width: float, u: Array) -> Array:
    return first + width * (1 - u)


def _uniform_levels(low: float, high: float, times: Array) -> Array:
    return (high - times.clip(low, high)) / (high - low)


def _truncated_quantile(model: Model, step: int, before: float, failing: float, u: Array) -> Array:
    hazard = np.log1p(np.multiply(u, -failing, out=u), out=u)
    return time_in_step(model, step, np.subtract(before, hazard, out=u))


def _truncated_levels(model: Model, low: float, high: float, times: Array) -> Array:
    hazard = model.cumulative_hazard(times.clip(low, high))
    failing = np.expm1(hazard[0] - hazard)
    return failing / (failing[-1] or 1)
