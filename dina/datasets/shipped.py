"""The data sets that come with the package."""

import json
from pathlib import Path
from typing import Any

import pandas as pd

from dina.errors import choose

# A wheel has the files beside this module, and a checkout at its top.
_IN_WHEEL = Path(__file__).parent / "data"
_FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "data"


def load(name: str) -> pd.DataFrame:
    """Load a real data set, with its factors as Categoricals.

    Sources, credits and licences are in the ``data`` folder's README.

    Parameters
    ----------
    name : {"colon", "indo_rct", "ist", "nhefs", "randhie", "rotterdam"}
        A three-arm survival trial; a trial with a binary outcome; the International
        Stroke Trial, of 19,435 patients; an observational study of weight and death; a
        five-arm trial with counts; an observational survival study.

    Returns
    -------
    DataFrame

    Notes
    -----
    "ist" has several outcomes, which `describe` marks "After randomisation". Never
    adjust for them: name the covariates, since ``.`` would take every column.

    Examples
    --------
    >>> list(load("colon")["rx"].cat.categories)
    ['Obs', 'Lev', 'Lev+5FU']
    """
    name, columns = _columns(name)
    factors = {
        c: pd.CategoricalDtype(v["levels"]) for c, v in columns.items() if "levels" in v
    }
    plain = _FOLDER / f"{name}.csv"
    path = plain if plain.exists() else plain.with_suffix(".csv.gz")
    return pd.read_csv(path, dtype=factors)


def describe(name: str) -> pd.Series:
    """Describe each column of a data set.

    Parameters
    ----------
    name : str
        As for `load`.

    Returns
    -------
    Series

    Examples
    --------
    >>> describe("ist")["DIED"]
    'After randomisation: 1 for any recorded death, even after six months'
    """
    name, columns = _columns(name)
    return pd.Series(
        {c: entry["description"] for c, entry in columns.items()}, name=name
    )


def _columns(name: str) -> tuple[str, dict[str, Any]]:
    sets = json.loads((_FOLDER / "columns.json").read_text(encoding="utf-8"))
    name = choose("data set", name, sets)
    return name, sets[name]
