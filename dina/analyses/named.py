"""A table of effects that says which measure they are."""

import shutil
from typing import Self

import pandas as pd

_MOST_COLUMNS, _LEAST_WIDTH = 20, 88


class NamedFrame(pd.DataFrame):
    """A data frame that prints ``attrs["measure"]`` in its corner.

    Naming the columns' axis would do that too, but ``melt`` and ``stack`` would take up the name.
    """

    @property
    def _constructor(self) -> type[Self]:
        return type(self)

    def __repr__(self) -> str:
        if pd.get_option("display.max_columns") != 0:
            return repr(self._with_corner())
        # In a narrow console pandas would leave out the middle columns, which are the interval.
        width = max(shutil.get_terminal_size().columns, _LEAST_WIDTH)
        with (
            pd.option_context("display.max_columns", _MOST_COLUMNS),
            pd.option_context("display.width", width),
        ):
            return repr(self._with_corner())

    def _repr_html_(self) -> str:
        return str(self._with_corner()._repr_html_() or "")  # type: ignore[operator]

    def _with_corner(self) -> pd.DataFrame:
        plain = pd.DataFrame(self)
        if list(self.columns.names) != [None]:
            return plain
        return plain.rename_axis(columns=self.attrs.get("measure"))


def named(table: pd.DataFrame, measure: str) -> NamedFrame:
    """Name a table's measure."""
    frame = NamedFrame(table)
    frame.attrs = table.attrs | {"measure": measure}
    return frame
