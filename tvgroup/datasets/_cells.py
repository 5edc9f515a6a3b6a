"""The cells of a table as text, from a CSV file, a workbook, or a zip archive that holds one."""

from __future__ import annotations

import codecs
import csv
import io
import zipfile
from collections.abc import Sequence
from itertools import zip_longest
from pathlib import Path, PurePosixPath

import pandas as pd

from tvgroup._errors import TVGroupError

_ZIP_MARK = b"PK\x03\x04"
_LEGACY_WORKBOOK_MARK = b"\xd0\xcf\x11\xe0"
_SEPARATORS = "\t;|,"  # the comma is last: beside another separator it belongs to the numbers


def read_cells(file: Path, names: Sequence[str]) -> pd.DataFrame:
    """Read `file` with no header, or, if it is an archive, its member with one of `names`."""
    try:
        cells = _parse(file.read_bytes(), names)
    except TVGroupError:
        raise
    except Exception as error:  # the zip, XML and CSV readers share no base class for bad input
        raise TVGroupError(f"it cannot be opened ({error})") from None
    return cells.fillna("").astype(str).apply(lambda column: column.str.strip())


def _parse(content: bytes, names: Sequence[str]) -> pd.DataFrame:
    if content.startswith(_LEGACY_WORKBOOK_MARK):
        raise TVGroupError("it is an .xls workbook, which must be saved as .csv or .xlsx")
    if not content.startswith(_ZIP_MARK):
        return _parse_text(_decode(content))
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        members = {PurePosixPath(member).name.lower(): member for member in archive.namelist()}
        if "workbook.xml" in members:
            return _parse_workbook(content)
        for name in names:
            if name in members:
                return _parse(archive.read(members[name]), names)
    raise TVGroupError(f"it is neither .csv nor .xlsx, and holds none of {', '.join(names)}")


def _parse_workbook(content: bytes) -> pd.DataFrame:
    """Take the longest sheet: the others are notes."""
    sheets = pd.read_excel(io.BytesIO(content), sheet_name=None, header=None, dtype=str)
    return max(sheets.values(), key=len)


def _decode(content: bytes) -> str:
    if content.startswith((codecs.BOM_UTF16_LE, codecs.BOM_UTF16_BE)):
        return content.decode("utf-16", errors="replace")
    try:
        return content.decode("utf-8-sig")
    except UnicodeDecodeError:
        return content.decode("cp1252", errors="replace")


def _parse_text(text: str) -> pd.DataFrame:
    lines = [line for line in text.replace("\0", "").splitlines() if line.strip()]
    sample = lines[len(lines) // 2] if lines else ""  # clear of any title or footnote
    separator = next((mark for mark in _SEPARATORS if mark in sample), " ")
    rows = csv.reader(lines, delimiter=separator, skipinitialspace=True)
    return pd.DataFrame(dict(enumerate(zip_longest(*rows, fillvalue=""))))
