"""The types of the arguments that hold data, or name its columns, arms and times."""

from collections.abc import Mapping, Sequence
from datetime import date, timedelta
from typing import Any, Protocol, TypeAlias

import pandas as pd
from numpy.typing import ArrayLike

from dina.families.variables import Label


class ArrowTable(Protocol):
    """A table with Arrow's stream interface, such as a polars frame or a pyarrow table."""

    def __arrow_c_stream__(self, requested_schema: Any = None) -> object: ...


#: A column's name, or a value for each row.
Column: TypeAlias = str | ArrayLike
#: One table of data.
Data: TypeAlias = pd.DataFrame | ArrowTable | Mapping[str, ArrayLike]
#: One table, or a list of imputed ones.
Imputations: TypeAlias = Data | Sequence[Data]
#: What defines groups: columns, expressions or arrays. A dict gives each one its heading.
By: TypeAlias = Column | Sequence[Column] | Mapping[str, Column]
#: Terms in the language of formulas, such as "age + sex", or a list of them.
Candidates: TypeAlias = str | Sequence[str]
#: One value of a column.
Value: TypeAlias = Label | date | timedelta
#: Two arms by their labels, the treated one first.
Contrast: TypeAlias = tuple[Label, Label] | list[Label]
#: A time of the follow-up. A duration is read in days.
Time: TypeAlias = float | timedelta
#: One such time, or several.
Times: TypeAlias = Time | Sequence[Time] | ArrayLike
