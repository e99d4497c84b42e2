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
        codes = [one.codes for one in groups]
        table = pd.concat(differences(fit, codes, len(places), pairs, measure, alpha))
        return places, table[shown(measure)].set_axis(ENDS, axis=1)

    columns = [profiles.observed(frame.design, name) for frame in fit.frames]
    # Tied rows have one rank, and so stay together.
    steps = [
        ((one.rank().to_numpy() - 0.5) / len(one) * WINDOWS * WINDOW_STEPS).astype(int)
        for one in columns
    ]
    found = []
    for shift in range(WINDOW_STEPS):
        size = WINDOWS - bool(shift)
        windows = [(one - shift) // WINDOW_STEPS for one in steps]
        codes = [np.where((one >= 0) & (one < size), one, size) for one in windows]
        middles = columns[0].groupby(codes[0]).median().reindex(range(size))
        tables = differences(fit, codes, size, pairs, measure, alpha)
        found += [one.assign(place=middles, pair=i) for i, one in enumerate(tables)]
    table = pd.concat(found).dropna(subset="place").drop_duplicates(["pair", "place"])
    table = table.sort_values(["pair", "place"], ignore_index=True)
    places = table.loc[table["pair"] == 0, "place"].rename(name)
    return places, table[shown(measure)].set_axis(ENDS, axis=1)
