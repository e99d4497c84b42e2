"""The sampling strata and units of a survey, read from all its rows."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from dina.design import labels
from dina.design.table import Table, as_label
from dina.errors import DinaError, listing
from dina.numerics.arrays import Ints
from dina.numerics.groups import cross
from dina.numerics.sample import Survey
from dina.numerics.survey import SamplingUnits


def read_survey(table: Table, roles: Mapping[str, str], rows: Ints) -> Survey | None:
    """Give the design, which a row that the fit drops still belongs to."""
    if (name := roles.get("survey_strata")) is None:
        return None
    stratum, names = pd.factorize(table[name], sort=True)
    labels.refuse_case_variants("survey stratum", name, tuple(names))
    unit_name = roles.get("cluster", roles.get("id"))
    unit = np.arange(len(table))
    if unit_name is not None:
        unit = pd.factorize(table[unit_name], sort=True)[0]
    known = (stratum >= 0) & (unit >= 0)
    # Units are numbered within strata, as with nest=TRUE in R.
    unit[known] = cross(stratum[known], unit[known])
    of_unit = np.zeros(unit[known].max() + 1, dtype=np.intp)
    of_unit[unit[known]] = stratum[known]
    units = SamplingUnits(of_unit)
    if not units.df(unit[rows])[0]:
        raise DinaError(
            f"Every stratum of {name!r} has one sampling unit, so the design shows no "
            "variance. survey_strata= names the strata, and cluster= the units that were "
            "drawn within them; check that the two are not swapped."
        )
    if len(lone := np.intersect1d(np.flatnonzero(units.sizes == 1), stratum[rows])):
        table.notes.warn(
            f"The stratum {listing(map(as_label, names[lone]))} of {name!r} has one sampling "
            "unit. Its variance is taken about the overall mean, as with "
            'survey.lonely.psu = "adjust" in '
            "R, which errs on the wide side. If you selected rows, pass them all, and give those "
            "outside the subgroup a weight of zero."
        )
    return Survey(unit[rows], units)
