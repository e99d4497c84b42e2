"""The real data sets by name. All but one come with the package."""

import json
import re
from pathlib import Path
from typing import Any

import pandas as pd

from dina.datasets.stroke import load_stroke_trial
from dina.design.codes import RANGES
from dina.errors import choose

# A wheel has the files beside this module, and a checkout at its top.
_IN_WHEEL = Path(__file__).parent / "data"
_FOLDER = _IN_WHEEL if _IN_WHEEL.is_dir() else Path(__file__).parents[2] / "data"
_UNIT = re.compile(r"^(Days|Years) |\)$")


def load(name: str) -> pd.DataFrame:
    """Load a real data set, with its factors as Categoricals.

    Sources, credits and licences are in the ``data`` folder's README.

    Parameters
    ----------
    name : {"colon", "colon_recurrence", "indo_rct", "ist", "nhefs", "randhie", "rotterdam"}
        A three-arm survival trial; its recurrences, with death as a competing risk; a
        trial with a binary outcome; the International Stroke Trial, of 19,435 patients;
        an observational study of weight and death; a five-arm trial with counts; an
        observational survival study.

    Returns
    -------
    DataFrame
        Its ``attrs`` hold the labels that summaries, tables and plots show.

    Raises
    ------
    DinaError
        For "ist", if there is no copy and the download fails, or if the file does not
        have the Lancet's counts. The message gives the address and the folder.

    Notes
    -----
    "ist" does not come with the package. At first use it is downloaded from its
    publisher into the user's cache, or into the folder that the environment variable
    ``DINA_DATA`` names. An ``IST_corrected.csv`` or ``ist.csv.gz`` that is there already
    is used instead, and ``DINA_OFFLINE=1`` forbids the download. The download has not
    been tried against the publisher's server.

    "ist" has several outcomes, which `describe` marks "After randomisation". Never
    adjust for them: name the covariates, since ``.`` would take every column.

    Examples
    --------
    >>> list(load("colon")["rx"].cat.categories)
    ['Obs', 'Lev', 'Lev+5FU']
    """
    name, columns = _columns(name)
    data = load_stroke_trial(columns) if name == "ist" else _read(name, columns)
    data.attrs["variable_labels"] = {c: entry["label"] for c, entry in columns.items()}
    data.attrs["value_labels"] = {
        c: dict(entry["value_labels"])
        for c, entry in columns.items()
        if "value_labels" in entry
    }
    data.attrs[RANGES] = {
        c: [float(data[c].min()), float(data[c].max())]
        for c, entry in columns.items()
        if _UNIT.search(entry["label"]) and data[c].dtype.kind in "if"
    }
    return data


def _read(name: str, columns: dict[str, Any]) -> pd.DataFrame:
    factors = {
        c: pd.CategoricalDtype(v["levels"]) for c, v in columns.items() if "levels" in v
    }
    return pd.read_csv(_FOLDER / f"{name}.csv", dtype=factors)


def describe(name: str) -> pd.Series:
    """Describe each column of a data set. This never downloads.

    Parameters
    ----------
    name : str
        The name of the data set, as for `load`.

    Returns
    -------
    Series
        The description of each column, indexed by the column's name.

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
