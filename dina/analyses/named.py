"""A table of effects that says which measure they are."""

from typing import Self

import pandas as pd

_MOST_COLUMNS_PRINTED = 20


class NamedFrame(pd.DataFrame):
    """A data frame that prints ``attrs["measure"]`` in its corner.

    Naming the columns' axis would do that too, but ``melt`` and ``stack`` would take up the name.
    """

    @property
    def _constructor(self) -> type[Self]:
        return type(self)

    def __repr__(self) -> str:
        # In a narrow console pandas would leave out the middle columns, which are the interval.
        most = pd.get_option("display.max_columns") or _MOST_COLUMNS_PRINTED
        with pd.option_context("display.max_columns", most):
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
