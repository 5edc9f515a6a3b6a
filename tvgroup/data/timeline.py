"""Putting periods in time order, and finding the gaps between them."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
import pandas as pd

from tvgroup._errors import TVGroupError
from tvgroup._typing import Floats, Ints
from tvgroup.data.dates import read_times
from tvgroup.data.values import Coded, encode

# Months differ in length by a tenth, and a holiday moves a weekly date by a seventh.
_UNEVENNESS = 0.15
_LONGEST_HOLIDAY = 4
# No lag is this long, and the cap keeps unit-period keys within int64.
_LONGEST_GAP = 100_000


@dataclass(frozen=True)
class Timeline:
    """Each row's period, and where the periods lie on an evenly ticking clock.

    Attributes
    ----------
    periods : Coded
        Its labels are in time order.
    ticks : (len(periods.labels),)
        Starts at 0 and rises by 1 between neighbours, or by more across a gap.
    """

    periods: Coded
    ticks: Ints


def read_timeline(column: pd.Series) -> Timeline:
    """Order the periods of a time column."""
    ordered = isinstance(column.dtype, pd.CategoricalDtype) and bool(column.cat.ordered)
    periods = encode(column, keep_category_order=ordered)
    if periods.labels.empty:
        return Timeline(periods, np.zeros(0, int))
    try:
        times = read_times(periods.labels)
    except TVGroupError:
        if not ordered:
            raise
        return Timeline(periods, _ticks(np.unique(column.cat.codes[periods.codes >= 0])))
    if ordered and not times.is_monotonic_increasing:
        raise TVGroupError(
            f"The categories of {column.name!r} are not in time order: they put "
            f"{periods.labels[np.argmax(times[1:] < times[:-1])]!r} before an earlier period. "
            "Reorder them, or convert the column with .astype(str)."
        )
    ranks, distinct = times.factorize(sort=True)
    return Timeline(periods.merged(ranks), _ticks(_clock(distinct)))


def months_apart(dates: pd.DatetimeIndex) -> int:
    """The months between sorted dates that mark months, quarters or years; else 0."""
    months = np.diff(dates.year * 12 + dates.month)
    if len(dates) < 2 or months.min() < 1 or (dates[1:] - dates[:-1]).min().days < 20:
        return 0
    return int(np.gcd.reduce(months))


def _clock(times: pd.Index) -> Floats:
    """Sorted times as numbers that are evenly spaced when no period is lacking."""
    if isinstance(times, pd.PeriodIndex):
        return _day_clock(times.asi8) if times.freqstr == "D" else times.asi8
    if not isinstance(times, pd.DatetimeIndex):
        return times.to_numpy()
    if months_apart(times):
        return np.asarray(times.year * 12 + times.month)
    days = times.tz_localize(None).to_numpy().astype("datetime64[D]").astype(np.int64)
    return _day_clock(days) if (np.diff(days) > 0).all() else times.asi8


def _day_clock(days: Ints) -> Ints:
    """Count trading days, if the data keep to a working week; holidays are then no gap."""
    worked = np.isin(np.arange(7), (days + 3) % 7)
    if worked.sum() not in (5, 6) or days[-1] - days[0] < 7 or np.median(np.diff(days)) > 1:
        return days
    dates = days.astype("datetime64[D]")
    steps = np.busday_count(dates[:-1], dates[1:], weekmask=worked.tolist())
    return np.append(0, np.where(steps <= _LONGEST_HOLIDAY + 1, 1, steps).cumsum())


def _ticks(clock: Floats) -> Ints:
    steps = np.diff(clock).astype(float)
    if steps.size == 0:
        return np.zeros(len(clock), int)
    with np.errstate(over="ignore"):
        ratios = np.minimum(steps / np.median(steps[steps < 1.4 * steps.min()]), _LONGEST_GAP)
    if (abs(ratios - ratios.round()) > _UNEVENNESS).any():
        # Uneven periods, such as 1990, 1992, 1995: count in the unit that divides every step.
        whole = np.maximum(np.round(np.minimum(steps, 1e12) * 1e6), 1).astype(np.int64)
        ratios = np.minimum(whole // np.gcd.reduce(whole), _LONGEST_GAP)
    return np.append(0, np.maximum(ratios.round(), 1).astype(np.int64).cumsum())
