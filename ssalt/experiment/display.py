"""How results print, in a terminal and in Jupyter."""

from abc import ABC, abstractmethod
from html import escape

import pandas as pd


def digits(value: float) -> str:
    """Write five significant digits, with no exponent for a large number of ordinary size."""
    return f"{value:.0f}" if 1e5 <= abs(value) < 1e9 else f"{value:.5g}"


class Result(ABC):
    """A result that prints as a few lines of heading above a table."""

    @abstractmethod
    def summary(self) -> pd.DataFrame:
        """Tabulate the result."""

    @abstractmethod
    def _heading(self) -> list[str]:
        """The lines above the table."""

    def _table(self) -> pd.DataFrame:
        return self.summary()

    def _flat_table(self) -> pd.DataFrame:
        # A named index would take a header row of its own.
        table = self._table()
        if table.index.nlevels > 1:
            return table
        return table.rename_axis(index=None, columns=table.index.name)

    def __repr__(self) -> str:
        return "\n".join([*self._heading(), self._flat_table().to_string(float_format=digits)])

    def _repr_html_(self) -> str:
        heading = "<br>".join(map(escape, self._heading()))
        return f"<div><p>{heading}</p>{self._flat_table().to_html(float_format=digits)}</div>"
