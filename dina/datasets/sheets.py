"""Read a CSV file of numbers, in whatever form a spreadsheet left it."""

import codecs
import csv
import io
import re
from collections.abc import Sequence
from pathlib import Path

import pandas as pd

from dina.errors import DinaError, listing

_MISSING = ["", ".", "NA", "N/A", "#N/A", "NAN", "NULL"]
_GROUPED = re.compile(r"[-+]?[1-9]\d{0,2}([.,])\d{3}")


def read_sheet(
    path: Path, key: str, required: Sequence[str], optional: Sequence[str] = ()
) -> pd.DataFrame:
    """Read the named columns as numbers, indexed by `key`. Names match in any case."""
    header, rows, delimiter = _cells(path, key)
    if absent := [name for name in required if name not in header]:
        raise DinaError(
            f"{path.name} has no column {listing(absent)}. It has {listing(header, 40)}."
        )
    names = [key, *required, *(name for name in optional if name in header)]
    if twice := [name for name in names if header.count(name) > 1]:
        raise DinaError(
            f"{path.name} has the column {listing(twice)} twice. Remove one."
        )
    text = pd.DataFrame(
        {n: [row[header.index(n)] for row in rows] for n in names}, dtype=object
    )
    ids = text.pop(key)
    if (bad := ids.duplicated() | (ids == "")).any():
        raise DinaError(
            f"In {path.name}, {key} must name each row once, but {listing(ids[bad].unique())} "
            "is blank or repeated. Correct the ids; of true copies, keep one row."
        )
    commas = _has_decimal_commas(text, path, delimiter)
    numbers = {name: _numbers(text[name], path, commas=commas) for name in text}
    return pd.DataFrame(numbers).set_axis(pd.Index(ids.tolist(), name=key))


def _cells(path: Path, key: str) -> tuple[list[str], list[list[str]], str]:
    """Find the header, which is the first line that has `key` as a cell."""
    lines = io.StringIO(decode(path.read_bytes()), newline=None).readlines()
    for number, line in enumerate(lines):
        match = re.search(
            rf"(?:^|([,;\t|]))[\s\"]*{key}[\s\"]*?(?:([,;\t|])|$)", line, re.IGNORECASE
        )
        if match and (delimiter := match[2] or match[1]):
            header, *rows = _records(lines, number, delimiter, path)
            rows = [row for row in rows if any(row) and row != header]
            width = max(i for i, name in enumerate(header) if name) + 1
            for place, row in enumerate(rows, 1):
                if len(row) < width or any(row[width:]):
                    raise DinaError(
                        f"{path.name} has {width} columns, but row {place:,} under the "
                        f"header has {len(row)} cells. Mend that row."
                    )
            return header, rows, delimiter
    raise DinaError(
        f"{path.name} has no header with the column {key!r}. Save it as CSV."
    )


def _records(
    lines: list[str], first: int, delimiter: str, path: Path
) -> list[list[str]]:
    """Split the lines into cells, and refuse a quote that swallows whole rows."""
    reader = csv.reader(lines[first:], delimiter=delimiter, skipinitialspace=True)
    records: list[list[str]] = []
    start, marks = first, lines[first].rstrip(f"{delimiter}\n").count(delimiter)
    try:
        for row in reader:
            end = first + reader.line_num
            # A cell may hold a line break, but not a line as wide as the header.
            wide = sum(line.count(delimiter) >= marks for line in lines[start:end])
            if wide > 1:
                raise csv.Error("the rows after it are read as part of one cell")
            records.append([cell.strip().upper() for cell in row])
            start = end
    except csv.Error as error:
        raise DinaError(
            f"Line {start + 1} of {path.name} cannot be read: {error}. Close or remove a "
            "stray quote there, or save the file as CSV again."
        ) from None
    return records


def _has_decimal_commas(text: pd.DataFrame, path: Path, delimiter: str) -> bool:
    """Find the decimal mark, and refuse a cell such as 1.250 where it is in doubt."""
    plain = [cell for cell in text.to_numpy().ravel() if not _GROUPED.fullmatch(cell)]
    shown = {mark for cell in plain for mark in re.findall(r"\d([.,])\d", cell)}
    decimal = "," if "," in shown else "." if shown or delimiter == "," else None
    for name, cells in text.items():
        marked = [cell for cell in cells if re.search(r"[.,]\d", cell)]
        grouped = [cell for cell in marked if _GROUPED.fullmatch(cell)]
        # No program writes both 980 and 1.250 for numbers with decimals.
        uneven = (
            len(grouped) == len(marked)
            and any(cell.endswith("0") for cell in grouped)
            and any(cell.isdigit() for cell in cells)
        )
        if grouped and (decimal is None or uneven):
            raise DinaError(
                f"In column {name!r} of {path.name}, {listing(dict.fromkeys(grouped), 3)} "
                "could be thousands or decimals. Save the file without a thousands "
                "separator, and with commas between cells and points for decimals."
            )
    return decimal == ","


def decode(raw: bytes) -> str:
    """Read text in any common encoding, with a space for each unreadable byte."""
    if raw.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return raw.decode("utf-16", errors="replace")
    if b"\0" in raw[:2]:
        return raw.decode("utf-16-le" if raw[0] else "utf-16-be", errors="replace")
    # What matters is ASCII, which Windows' code pages share with UTF-8.
    return (
        raw.decode("utf-8-sig", errors="replace").replace("\ufffd", " ").rstrip("\x1a")
    )


def _numbers(text: pd.Series, path: Path, *, commas: bool) -> pd.Series:
    cells = text.mask(text.isin(_MISSING)).replace({"TRUE": "1", "FALSE": "0"})
    if commas:
        # Swapped, so that a point among decimal commas is refused and not misread.
        cells = cells.map(
            lambda cell: cell.translate({44: 46, 46: 44}), na_action="ignore"
        )
    values = pd.to_numeric(cells, errors="coerce").astype(float)
    if (bad := cells.notna() & ~(values.abs() < float("inf"))).any():
        raise DinaError(
            f"Column {text.name!r} of {path.name} must hold numbers, but it has "
            f"{listing(text[bad].unique(), 3)}. Write each as a plain number; leave a cell "
            "empty only if its value is unknown."
        )
    return values
