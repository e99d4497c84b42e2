"""The SPRINT trial's files, as NHLBI's BioLINCC gives them out."""

import os
from numbers import Real
from pathlib import Path

import pandas as pd

from dina.datasets.sheets import read_sheet
from dina.errors import DinaError, listing, quoted

_MEASUREMENTS = ["SBP", "DBP", "EGFR", "SCREAT", "CHR", "GLUR", "HDL", "TRR", "UMALCR"]
_OUTCOMES = ["EVENT_PRIMARY", "T_PRIMARY"]
_LABELS = {
    "INTENSIVE": "Blood pressure target",
    "AGE": "Age",
    "FEMALE": "Sex",
    "SBP": "Systolic pressure",
    "DBP": "Diastolic pressure",
    "EGFR": "eGFR",
    "SCREAT": "Creatinine",
    "CHR": "Cholesterol",
    "GLUR": "Glucose",
    "HDL": "HDL cholesterol",
    "TRR": "Triglycerides",
    "UMALCR": "Albumin to creatinine ratio",
    "EVENT": "Cardiovascular event",
    "EVENT_PRIMARY": "Cardiovascular event",
    "T_PRIMARY": "Days since randomisation",
}


def load_sprint(
    folder: str | os.PathLike[str], horizon: float | None = 1000
) -> pd.DataFrame:
    """Read the SPRINT trial from its BioLINCC files, which the package cannot ship.

    The files may have been through a spreadsheet. The layout comes from public
    analysis scripts, and has not been tried on the real files.

    Parameters
    ----------
    folder : str or path
        It, or a folder within it, holds ``baseline.csv`` and ``outcomes.csv``.
    horizon : float or None
        ``EVENT`` is a primary event within so many days, and those censored earlier are
        left out. None keeps them, for a survival analysis, and adds no ``EVENT``.

    Returns
    -------
    DataFrame
        By ``MASKID``: ``INTENSIVE``, the nine measurements, ``AGE`` and ``FEMALE`` if
        present, ``EVENT_PRIMARY``, ``T_PRIMARY`` and ``EVENT``. ``attrs["rows_lost"]``
        counts the rows lost at each step, of the ``attrs["rows_read"]``. It carries
        labels too.

    Examples
    --------
    >>> sprint = load_sprint("~/SPRINT", horizon=None)  # doctest: +SKIP
    """
    if horizon is not None and not (isinstance(horizon, Real) and float(horizon) > 0):
        raise DinaError(
            f"horizon must be a positive number of days or None, not {quoted(horizon)}."
        )
    paths = [
        _find(Path(folder).expanduser(), name)
        for name in ("baseline.csv", "outcomes.csv")
    ]
    baseline = read_sheet(
        paths[0], "MASKID", ["INTENSIVE", *_MEASUREMENTS], ["AGE", "FEMALE"]
    )
    data = baseline.join(read_sheet(paths[1], "MASKID", _OUTCOMES))
    for name in ("INTENSIVE", "EVENT_PRIMARY"):
        if len(others := data[name][data[name].notna() & ~data[name].isin((0, 1))]):
            raise DinaError(
                f"{name} must be 0 or 1, but it has {listing(sorted(set(others)))} for "
                f"MASKID {listing(others.index, 3)}. Correct it, or remove a row of totals."
            )
    if (data["T_PRIMARY"] < 0).any():
        raise DinaError(
            "T_PRIMARY must be a number of days, but some are negative. Correct them in "
            "outcomes.csv."
        )

    steps = {
        "no arm or no outcome": data[["INTENSIVE", *_OUTCOMES]].isna().any(axis=1),
        "a measurement missing": data[_MEASUREMENTS].isna().any(axis=1),
    }
    if horizon is not None:
        event = (data["EVENT_PRIMARY"] == 1) & (data["T_PRIMARY"] <= horizon)
        steps[f"censored before day {horizon:g}"] = ~event & (
            data["T_PRIMARY"] < horizon
        )
        data["EVENT"] = event.astype(int)
    keep, lost = pd.Series(True, data.index), {}
    for reason, gone in steps.items():
        lost[reason] = int((keep & gone).sum())
        keep &= ~gone
    if not keep.any():
        raise DinaError(
            f"None of the {len(data):,} rows is left: {lost}. Check MASKID and the horizon."
        )
    data = data[keep].astype({"INTENSIVE": int, "EVENT_PRIMARY": int})
    data.attrs = {
        "rows_read": len(keep),
        "rows_lost": lost,
        "variable_labels": {name: _LABELS[name] for name in data if name in _LABELS},
        "value_labels": {
            "INTENSIVE": {0: "Standard", 1: "Intensive"},
            "FEMALE": {0: "Male", 1: "Female"},
        },
    }
    return data


def _find(folder: Path, name: str) -> Path:
    if not folder.is_dir():
        raise DinaError(
            f"{str(folder)!r} is not a folder. Give the one that holds {name}."
        )
    paths = sorted(
        path
        for path in folder.rglob("*")
        if path.name.casefold() == name and path.is_file()
    )
    if not paths:
        raise DinaError(f"There is no {name} in {str(folder)!r} or in its folders.")
    if len(paths) > 1:
        raise DinaError(
            f"There are several files named {name}: {listing(map(str, paths))}. Give the "
            "folder of the one that you mean."
        )
    return paths[0]
