"""The absolute effect along a column, in overlapping windows of its rows (R7)."""

from collections.abc import Sequence

import numpy as np
import pandas as pd

from dina.analyses import profiles
from dina.analyses.fit import Fit
from dina.analyses.groups import Groups, aligned
from dina.analyses.subgroups.absolute import ENDS, differences, shown
from dina.constants import WINDOW_STEPS, WINDOWS
from dina.design.table import Table
from dina.measures.base import Measure


def along(
    fit: Fit,
    grid: pd.Series,
    pairs: Sequence[tuple[int, int]],
    measure: Measure,
    alpha: float,
) -> tuple[pd.Series, pd.DataFrame]:
    """Give places on the axis that `grid` spans, and each comparison's differences there."""
    name = str(grid.name)
    if grid.dtype == "category":
        groups = aligned(
            [Groups.of(name, Table(f.design.frame), f.design.rows) for f in fit.frames]
        )
        places = pd.Series(groups[0].index, dtype="category", name=name)
        codes = [frame_groups.codes for frame_groups in groups]
        table = pd.concat(differences(fit, codes, len(places), pairs, measure, alpha))
        return places, table[shown(measure)].set_axis(ENDS, axis=1)

    columns = [profiles.observed(frame.design, name) for frame in fit.frames]
    return in_windows(fit, columns, pairs, measure, alpha)


def in_windows(
    fit: Fit,
    columns: Sequence[pd.Series],
    pairs: Sequence[tuple[int, int]],
    measure: Measure,
    alpha: float,
) -> tuple[pd.Series, pd.DataFrame]:
    """Give the windows' medians of each frame's column, and each comparison's differences."""
    # Tied rows have one rank, and so stay together.
    steps = [
        (
            (column.rank().to_numpy() - 0.5) / len(column) * WINDOWS * WINDOW_STEPS
        ).astype(int)
        for column in columns
    ]
    window_tables = []
    for shift in range(WINDOW_STEPS):
        size = WINDOWS - bool(shift)
        windows = [(step - shift) // WINDOW_STEPS for step in steps]
        codes = [
            np.where((window >= 0) & (window < size), window, size)
            for window in windows
        ]
        middles = columns[0].groupby(codes[0]).median().reindex(range(size))
        tables = differences(fit, codes, size, pairs, measure, alpha)
        window_tables += [
            pair_table.assign(place=middles, pair=i)
            for i, pair_table in enumerate(tables)
        ]
    table = (
        pd.concat(window_tables)
        .dropna(subset="place")
        .drop_duplicates(["pair", "place"])
    )
    table = table.sort_values(["pair", "place"], ignore_index=True)
    places = table.loc[table["pair"] == 0, "place"].rename(str(columns[0].name))
    return places, table[shown(measure)].set_axis(ENDS, axis=1)
