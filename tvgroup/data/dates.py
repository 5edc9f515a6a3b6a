"""Reading time labels of any type as numbers, periods or dates."""

from __future__ import annotations

import datetime as dt
import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from tvgroup._errors import TVGroupError
from tvgroup.data.text import label_text
from tvgroup.data.values import is_text, parse_numbers

_MONTHS = "january february march april may june july august september october november december"
_MONTH_NUMBERS = {
    name[:length]: number
    for number, name in enumerate(_MONTHS.split(), 1)
    for length in (3, 4, len(name))
}
_YEAR = r"(?P<year>[12]\d{3})"
_GAP = r"[-\s_/.:,]*"
_MONTH_NAME = f"(?P<part>{'|'.join(_MONTH_NUMBERS)})"
_MONTH = r"(?P<part>0?[1-9]|1[0-2])"
# Each pattern, with the number of such periods in a year.
_PARTS_OF_YEARS = (
    (rf"{_YEAR}{_GAP}q0?(?P<part>[1-4])", 4),
    (rf"q(?P<part>[1-4]){_GAP}{_YEAR}", 4),
    (rf"(?P<part>[1-4])q{_GAP}{_YEAR}", 4),
    (rf"{_YEAR}{_GAP}[hs](?P<part>[12])", 2),
    (rf"{_YEAR}(?:{_GAP}m|[-/:_ ]){_MONTH}", 12),
    (rf"{_MONTH}[-/]{_YEAR}", 12),
    (rf"{_MONTH_NAME}{_GAP}{_YEAR}", 12),
    (rf"{_YEAR}{_GAP}{_MONTH_NAME}", 12),
)
_DAY_FORMATS = ("%Y %m %d", "%d %m %Y", "%m %d %Y", "%d %b %Y", "%b %d %Y", "%d %B %Y", "%B %d %Y")
_CLOCK_FORMATS = ("", " %H:%M", " %H:%M:%S", " %I:%M %p", " %I:%M:%S %p")


def read_times(labels: pd.Index) -> pd.Index:
    """What distinct time labels mean: floats, a PeriodIndex or a DatetimeIndex, label by label.

    Raises
    ------
    TVGroupError
        If the order of the labels is not certain.
    """
    if isinstance(labels, pd.PeriodIndex | pd.DatetimeIndex):
        return labels
    if isinstance(labels, pd.TimedeltaIndex):
        return pd.Index(labels.total_seconds())
    if isinstance(labels, pd.IntervalIndex):
        return read_times(labels.right)
    if not is_text(labels) and labels.dtype.kind in "iufb":
        return _read_numbers(labels.to_numpy(float), labels)
    texts = [label_text(label).lower() for label in labels]
    for read in _READERS:
        times = read(texts, labels)
        if times is not None:
            return times
    raise _unreadable(texts, labels)


def _read_numbers(numbers: np.ndarray, labels: pd.Index) -> pd.Index:
    if not (abs(numbers) < 1e30).all():
        raise TVGroupError(
            f"The time column {labels.name!r} holds {label_text(labels[abs(numbers).argmax()])}, "
            "which is not a period. Correct or drop those rows."
        )
    ordered = np.sort(numbers)
    if ordered[0] == 0 and ordered[-1] == 99 and np.diff(ordered).max() > 20:
        raise TVGroupError(
            f"The time column {labels.name!r} seems to hold two-digit years on both sides of "
            "2000, and 0 would come before 99. Write the years with four digits."
        )
    packed = _read_packed(numbers)
    return pd.Index(numbers) if packed is None else packed


def _read_packed(numbers: np.ndarray) -> pd.Index | None:
    """Dates written as one number: 19751 or 1975.1 for a quarter, 197501, 19750131."""
    for scale, base, per_year in ((1, 10, 4), (1, 100, 12), (10, 10, 4), (100, 100, 12)):
        digits = np.round(numbers * scale)
        years, parts = np.divmod(digits, base)
        whole = abs(numbers * scale - digits) < 0.02 * (scale > 1) + 1e-9
        valid = whole & (years >= 1700) & (years <= 2200) & (parts >= 1) & (parts <= per_year)
        if valid.all() and (scale == 1 or parts.max() == per_year):
            return _periods(years.astype(int), parts.astype(int), per_year)
    if ((numbers > 1700e4) & (numbers < 2200e4) & (numbers % 1 == 0)).all():
        days = pd.to_datetime(numbers.astype(int).astype(str), format="%Y%m%d", errors="coerce")
        return None if days.hasnans else days
    return None


def _periods(years: np.ndarray, parts: np.ndarray, per_year: int) -> pd.PeriodIndex:
    if per_year == 2:
        parts, per_year = 2 * parts, 4
    ordinals = (years - 1970) * per_year + parts - 1
    return pd.PeriodIndex.from_ordinals(ordinals, freq="Q" if per_year == 4 else "M")


def _matches(pattern: str, texts: list[str]) -> list[re.Match[str]]:
    """A match for every text, or none at all."""
    found = []
    for text in texts:
        match = re.fullmatch(pattern, text)
        if match is None:
            return []
        found.append(match)
    return found


def _plain_numbers(texts: list[str], labels: pd.Index) -> pd.Index | None:
    numbers = parse_numbers(texts)
    if np.isnan(numbers).any():
        return None
    # As numbers, October and January would be the same period.
    months = _matches(rf"{_YEAR}\.{_MONTH}", texts)
    if any(match["part"] == "11" for match in months):
        years, parts = np.array([(m["year"], m["part"]) for m in months], dtype=int).T
        return _periods(years, parts, 12)
    return _read_numbers(numbers, labels)


def _year_ranges(texts: list[str], labels: pd.Index) -> pd.Index | None:
    """Fiscal years and spans of years, such as 1999/00 and 1960-1964, by their first year."""
    found = _matches(rf"{_YEAR}\s*[-/\u2013]\s*(?P<end>\d\d|\d{{4}})", texts)
    lengths = {(int(match["end"]) - int(match["year"])) % 100 for match in found}
    could_be_a_month = len(found) == 1 and 1 <= int(found[0]["end"]) <= 12
    if len(lengths) != 1 or could_be_a_month:
        return None
    return pd.Index([float(match["year"]) for match in found])


def _parts_of_years(texts: list[str], labels: pd.Index) -> pd.Index | None:
    rows = []
    for text in texts:
        found = ((re.fullmatch(pattern, text), per_year) for pattern, per_year in _PARTS_OF_YEARS)
        match, per_year = next((pair for pair in found if pair[0]), (None, 0))
        if match is None:
            return None
        part = _MONTH_NUMBERS.get(match["part"]) or int(match["part"])
        rows.append((int(match["year"]), part, per_year))
    years, parts, frequencies = np.array(rows).T
    if np.ptp(frequencies) > 0:
        return None
    # 1975:4 followed by 1976:1 is the usual way to write quarters.
    quarters = parts.max() == 4 and np.ptp(years) > 0 and _matches(rf"{_YEAR}[-/:_ ]\d", texts)
    return _periods(years, parts, 4 if quarters else frequencies[0])


def _weeks(texts: list[str], labels: pd.Index) -> pd.Index | None:
    found = _matches(rf"{_YEAR}{_GAP}w(?P<week>0?[1-9]|[1-4]\d|5[0-3])", texts)
    if not found:
        return None
    years, weeks = np.array([(match["year"], match["week"]) for match in found], dtype=int).T
    # Stata's years have 52 weeks; a 53rd counts only where the data have one.
    extra_weeks = np.searchsorted(np.unique(years[weeks == 53]), years)
    return pd.Index((52 * years + weeks + extra_weeks).astype(float))


def _days(texts: list[str], labels: pd.Index) -> pd.Index | None:
    if all(isinstance(label, dt.date) for label in labels) or _matches(r"\d{4}-\d\d-\d\d.*", texts):
        # Midnight in any time zone stands for that day.
        iso = [re.sub(r".00:00:00[-+].*", "", text).upper() for text in texts]
        moments = pd.to_datetime(iso, format="ISO8601", errors="coerce", utc=True)
        return None if moments.hasnans else moments.tz_localize(None)
    if not _matches(r".*\d{4}.*", texts):
        return None
    words = [" ".join(re.findall(r"[\d:]+|[^\W\d]+", text)) for text in texts]
    formats = [day + clock for day in _DAY_FORMATS for clock in _CLOCK_FORMATS]
    fitting = [form for form in formats if _fits(words[0], form)]
    readings = [pd.to_datetime(words, format=form, errors="coerce") for form in fitting]
    readings = [reading for reading in readings if not reading.hasnans]
    for other in readings[1:]:
        if not other.equals(readings[0]):
            raise TVGroupError(
                f"The dates in {labels.name!r}, such as {labels[other != readings[0]][0]!r}, can "
                "be read day first or month first, and a wrong order would move the break. "
                f"Convert them: pd.to_datetime(data[{labels.name!r}], format='%d/%m/%Y'), or "
                "format='%m/%d/%Y'."
            )
    return readings[0] if readings else None


def _fits(text: str, form: str) -> bool:
    try:
        dt.datetime.strptime(text, form)
    except ValueError:
        return False
    return True


def _numbered(texts: list[str], labels: pd.Index) -> pd.Index | None:
    """One word and a count, such as wave 3 or FY1990."""
    found = _matches(r"(?P<word>[^\W\d]+)[\s.]*(?P<count>\d+)", texts)
    if len({match["word"] for match in found}) != 1:
        return None
    return _read_numbers(np.array([float(match["count"]) for match in found]), labels)


_READERS: tuple[Callable[[list[str], pd.Index], pd.Index | None], ...] = (
    _plain_numbers,
    _year_ranges,
    _parts_of_years,
    _weeks,
    _days,
    _numbered,
)


def _unreadable(texts: list[str], labels: pd.Index) -> TVGroupError:
    shapes = pd.Series([re.sub(r"\d+", "0", re.sub(r"[^\W\d]+", "a", text)) for text in texts])
    rarity = shapes.map(shapes.value_counts())
    odd, usual = labels[rarity.argmin()], labels[rarity.argmax()]
    example = f"such as {odd!r}" if odd is usual or odd == usual else f"{odd!r} beside {usual!r}"
    return TVGroupError(
        f"The time column {labels.name!r} holds labels whose order in time is ambiguous "
        f"({example}), and a wrong order would move the break. Correct stray values, or convert "
        "the column to numbers, to dates with pd.to_datetime(..., format=...), or to "
        "pd.Categorical(..., categories=[...], ordered=True)."
    )
