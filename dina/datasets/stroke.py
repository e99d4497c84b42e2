"""The International Stroke Trial, from its publisher's file."""

import gzip
import io
import zlib
from collections.abc import Mapping
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from dina.datasets import cache
from dina.datasets.sheets import decode
from dina.errors import DinaError, listing

URL = (
    "https://datashare.ed.ac.uk/bitstream/handle/10283/124/IST_corrected.csv"
    "?sequence=5&isAllowed=y"
)
FILES = ("IST_corrected.csv", "ist.csv.gz")
#: Deaths by day 14 and patients, without and with each drug (Lancet 1997). They stand in
#: for the file's checksum, which is not known.
LANCET = {"aspirin": [[909, 9715], [872, 9720]], "heparin": [[905, 9718], [876, 9717]]}

_FOLLOW_UP = ["dead_or_dependent", "time180", "dead180", "cause180"]
_DERIVED = ["aspirin", "heparin", "pilot", *_FOLLOW_UP]
_WITH_GAPS = ["RATRIAL", "RASP3", "RHEP24", "OCCODE", "TD", *_FOLLOW_UP]

# Each column's entry in columns.json.
_Columns = Mapping[str, Mapping[str, Any]]


def local_copy() -> Path | None:
    """Find the file that is there already, if any."""
    folder = cache.folder()
    return next((folder / name for name in FILES if (folder / name).is_file()), None)


def load_stroke_trial(columns: _Columns) -> pd.DataFrame:
    """Read the local copy, or else download one."""
    read = partial(_read, columns=columns)
    if (path := local_copy()) is None:
        return cache.download(URL, cache.folder() / FILES[0], read)
    try:
        return read(path)
    except DinaError as error:
        raise DinaError(
            f"{path} cannot be read as the International Stroke Trial. {error} Delete "
            f"it, or replace it with an unedited {FILES[0]} from {URL}"
        ) from None


def _read(path: Path, columns: _Columns) -> pd.DataFrame:
    """Read the publisher's layout, or a saved copy of the tidy frame."""
    spellings = {name.upper(): name for name in [*columns, "RXASP"]}
    cells = _cells(path).rename(columns=lambda n: spellings.get(n.strip().upper(), n))
    is_tidy = set(_DERIVED) <= set(cells)
    data = _typed(cells, columns) if is_tidy else _tidy(cells, columns)
    for drug, published in LANCET.items():
        counts = data.groupby(drug)["ID14"].agg(["sum", "count"]).to_numpy().tolist()
        if counts != published:
            raise DinaError(
                f"Its deaths by day 14, without and with {drug}, are {_shares(counts)}, "
                f"but the Lancet's are {_shares(published)}."
            )
    return data


def _shares(counts: list[list[int]]) -> str:
    return " and ".join(f"{deaths:,}/{n:,}" for deaths, n in counts) or "absent"


def _cells(path: Path) -> pd.DataFrame:
    """Read every cell as text, or as missing."""
    try:
        content = path.read_bytes()
        # By content, since browsers unpack files without renaming them.
        if content.startswith(b"\x1f\x8b"):
            content = gzip.decompress(content)
        # The bytes that are not UTF-8 are all in columns that are left out.
        text = decode(content)
        cells = pd.read_csv(
            io.StringIO(text, newline=None),
            sep=max(",;\t", key=text[:1000].count),
            dtype=str,
            skipinitialspace=True,
        )
    except (OSError, EOFError, ValueError, zlib.error) as error:
        raise DinaError(f"It is not a whole CSV file ({str(error).strip()}).") from None
    return cells.dropna(how="all").reset_index(drop=True)


def _typed(cells: pd.DataFrame, columns: _Columns) -> pd.DataFrame:
    """Give the columns their types, and refuse a cell that does not fit."""
    if absent := [name for name in columns if name not in cells]:
        raise DinaError(f"Its first line names no column {listing(absent, 3)}.")
    if twice := sorted(set(cells.columns[cells.columns.duplicated()])):
        raise DinaError(f"It has the column {listing(twice, 3)} twice.")
    typed = {}
    for name, entry in columns.items():
        text = cells[name].str.strip()
        values: pd.Series[Any] = text
        if levels := entry.get("levels"):
            known = text.isin(levels)
        elif name == "COUNTRY":
            known = text.notna()
        else:
            values = pd.to_numeric(text, errors="coerce")
            known = values % 1 == 0
        if name in _WITH_GAPS:
            known |= text.isna()
        if not known.all():
            row = int(known.argmin())
            cell = "blank" if pd.isna(text[row]) else repr(text[row])
            raise DinaError(f"In row {row + 1:,}, {name} cannot be {cell}.")
        if levels:
            values = values.astype(pd.CategoricalDtype(levels))
        elif name != "COUNTRY":
            values = values.astype("float64" if name in _WITH_GAPS else "int64")
        if name in ("HOSPNUM", "COUNTRY"):
            values = values.astype("category")
        typed[name] = values
    return pd.DataFrame(typed)


def _tidy(cells: pd.DataFrame, columns: _Columns) -> pd.DataFrame:
    """Derive the arms and outcomes, and mend the codes that would mislead.

    The columns of dates are left out: some are garbled, and the rest count days. So are
    the predicted risks, which seem to have been fitted to this trial's own outcomes.
    """
    kept = {name: entry for name, entry in columns.items() if name not in _DERIVED}
    arms = {"RXASP": {"levels": ["N", "Y"]}, "RXHEP": {"levels": ["N", "L", "M", "H"]}}
    raw = _typed(cells, kept | arms)
    # Unknown is 0 or 9, though the codebook says 8 or 9; OCCODE <= 2 would count the 0s.
    state = raw["OCCODE"].where(raw["OCCODE"].between(1, 4))
    # DIED runs on for years. One patient who died on day 8 is coded as dependent, and one
    # who died on day 579 as dead; dead_or_dependent keeps both, as the Lancet does.
    dead = (raw["DIED"] == 1) & (raw["TD"] <= 180)
    causes = raw[[f"DEAD{i}" for i in range(1, 9)]].eq(1).mul(dead, axis=0)
    if (unclear := causes.sum(axis=1) != dead).any():
        raise DinaError(
            f"The death in row {int(unclear.argmax()) + 1:,} does not have exactly one "
            "cause among DEAD1 to DEAD8."
        )
    followed = raw["TD"].notna()
    cause = np.where(followed, causes.to_numpy() @ np.arange(1, 9), -1)
    # H is the pilot's name for M.
    doses = raw["RXHEP"].mask(raw["RXHEP"] == "H", "M")
    return raw.assign(
        aspirin=(raw["RXASP"] == "Y").astype("int64"),
        heparin=(raw["RXHEP"] != "N").astype("int64"),
        RXHEP=doses.cat.set_categories(columns["RXHEP"]["levels"]),
        # The pilot did not ask. Its blanks stay missing, and are not read as "no".
        pilot=raw["RATRIAL"].isna().astype("int64"),
        OCCODE=state,
        dead_or_dependent=(state <= 2).astype(float).where(state.notna()),
        # Deaths on day 0 stay, and survivors last seen before day 180 stay censored.
        time180=raw["TD"].clip(upper=180),
        dead180=dead.astype(float).where(followed),
        cause180=pd.Categorical.from_codes(cause, columns["cause180"]["levels"]),
    )[list(columns)]
