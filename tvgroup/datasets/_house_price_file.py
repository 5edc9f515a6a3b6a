"""Reading the raw house-price file, however it was saved, and proving that it is intact.

A re-saved file has another hash, so the figures themselves are checked, a column at a time. That
makes it safe to be lenient about layout and number formats: a misreading cannot pass.
"""

from __future__ import annotations

import hashlib
from collections.abc import Sequence
from pathlib import Path

import numpy as np
import pandas as pd

from tvgroup._errors import TVGroupError
from tvgroup.datasets._cells import read_cells

COLUMNS = ("quarter", "msacode", "regioncode", "cpi", "hp", "pop", "pipc")
QUARTERS = pd.period_range("1975Q1", "2014Q4", freq="Q")
N_AREAS = 377
FINGERPRINTS = {
    "msacode": "3e3aae38c1f40e85",
    "regioncode": "9ace73dde624df09",
    "cpi": "b32081952bd52b59",
    "hp": "deb6d0ab23471e31",
    "pop": "b3155e65d13a00f0",
    "pipc": "6344f23d95b96f42",
}


def read_levels(file: Path, names: Sequence[str]) -> pd.DataFrame:
    """Return the published levels, sorted by area and quarter.

    The message of a refusal is a clause that says what is wrong with the file.
    """
    text = _name_columns(read_cells(file, names))
    quarters = _quarters(text["quarter"])
    text = text[quarters.notna()]  # the rest are titles, headers, totals and notes
    keys = pd.DataFrame({"quarter": quarters.dropna(), "msacode": _area_codes(text["msacode"])})
    _check_complete(keys)
    keys = keys.sort_values(["msacode", "quarter"])
    text = text.loc[keys.index]
    levels = keys.assign(**{name: _published_values(text[name], keys) for name in FINGERPRINTS})
    return levels.astype({"msacode": "int64", "regioncode": "int64", "pop": "int64"})


def fingerprint(values: pd.Series) -> str:
    """Hash a column to the two decimals that were published."""
    hundredths = np.rint(100 * values.to_numpy(float)).astype("<f8")
    return hashlib.sha256(hundredths.tobytes()).hexdigest()[:16]


def _name_columns(cells: pd.DataFrame) -> pd.DataFrame:
    """Pick the columns by the header if there is one, and otherwise by their order."""
    for _, row in cells.head(50).iterrows():
        header = ["".join(filter(str.isalnum, cell)).lower() for cell in row]
        if len(set(header) & set(COLUMNS)) > 1:
            missing = [name for name in COLUMNS if name not in header]
            if missing:
                raise TVGroupError(f"its header lacks {', '.join(missing)}")
            return cells.iloc[:, [header.index(name) for name in COLUMNS]].set_axis(COLUMNS, axis=1)
    filled = cells.loc[:, (cells != "").any()]
    if filled.shape[1] != len(COLUMNS):
        raise TVGroupError(f"it does not have the seven columns {', '.join(COLUMNS)}")
    return filled.set_axis(COLUMNS, axis=1)


def _quarters(text: pd.Series) -> pd.Series:
    """Read 1975q1, 1975-Q1 and Q1 1975 alike; anything else is NaT."""
    spellings = {
        spelling: quarter
        for quarter in QUARTERS
        for spelling in (quarter.strftime("%YQ%q"), quarter.strftime("Q%q%Y"))
    }
    plain = text.str.upper().str.replace(r"[^0-9A-Z]", "", regex=True)
    return plain.map(spellings).astype(QUARTERS.dtype)


def _numbers(text: pd.Series, decimal: str) -> pd.Series:
    thousands = "," if decimal == "." else "."
    plain = text.str.replace(f"[{thousands} \u00a0\u202f'\u2019$=\"]", "", regex=True)
    return pd.to_numeric(plain.str.replace(decimal, "."), errors="coerce").astype(float).round(2)


def _area_codes(text: pd.Series) -> pd.Series:
    """Codes are whole numbers of five digits, which settles what a point or a comma means."""
    codes = _numbers(text, ".")
    return codes.where(codes.between(10_000, 99_999), _numbers(text, ","))


def _check_complete(keys: pd.DataFrame) -> None:
    expected = N_AREAS * len(QUARTERS)
    if len(keys) != expected:
        raise TVGroupError(
            f"it has {len(keys):,} rows of data, not {expected:,} ({N_AREAS} areas in each "
            f"quarter from {QUARTERS[0]} to {QUARTERS[-1]})"
        )
    faulty = keys[keys.duplicated() | keys["msacode"].isna()]
    if len(faulty):
        quarter = faulty["quarter"].iloc[0]
        raise TVGroupError(f"in {quarter} an area code is repeated or is not a number")


def _published_values(text: pd.Series, keys: pd.DataFrame) -> pd.Series:
    """Read a column with a decimal point or a decimal comma, whichever gives the true figures."""
    unreadable = pd.Series(True, index=text.index)
    for decimal in ".,":
        values = _numbers(text, decimal)
        if fingerprint(values) == FINGERPRINTS[str(text.name)]:
            return values
        unreadable &= values.isna()
    if unreadable.any():
        row = unreadable.idxmax()
        raise TVGroupError(
            f"{text.name} is {text[row]!r}, not a number, for area {keys.at[row, 'msacode']:.0f} "
            f"in {keys.at[row, 'quarter']}"
        )
    raise TVGroupError(
        f"the figures in column {text.name} are not the published ones, as if they had been "
        "rounded, edited or cut short"
    )
