"""Single labels as JSON. A label that JSON lacks becomes a list: its kind, then its parts."""

from __future__ import annotations

import datetime as dt
import decimal
import math
import uuid
import zoneinfo
from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from tvgroup._errors import TVGroupError

_AS_TEXT: dict[str, type] = {"decimal": decimal.Decimal, "uuid": uuid.UUID, "float": float}


def encode_scalar(value: Any) -> Any:
    if value is pd.NA or value is pd.NaT:
        return ["NA" if value is pd.NA else "NaT"]
    if isinstance(value, np.datetime64 | np.timedelta64):
        return ["numpy time", str(value.dtype), int(value.astype(np.int64))]
    if isinstance(value, np.generic):
        value = value.item()
    if value is None or type(value) in (bool, int, str):
        return value
    if isinstance(value, float) and math.isfinite(value):
        return value
    if isinstance(value, tuple):
        return ["tuple", *map(encode_scalar, value)]
    if isinstance(value, bytes):
        return ["bytes", value.hex()]
    if isinstance(value, pd.Interval):
        return ["interval", encode_scalar(value.left), encode_scalar(value.right), value.closed]
    for kind, own_type in _AS_TEXT.items():
        if isinstance(value, own_type):
            return [kind, str(value)]
    return _encode_time(value)


def _encode_time(value: Any) -> list[Any]:
    if isinstance(value, pd.Period):
        return ["period", value.ordinal, value.freqstr]
    if isinstance(value, pd.Timestamp):
        return ["timestamp", encode_scalar(value.asm8), encode_zone(value.tzinfo)]
    if isinstance(value, pd.Timedelta):
        return ["pandas timedelta", encode_scalar(value.asm8)]
    if isinstance(value, dt.datetime):
        return ["datetime", value.isoformat(), encode_zone(value.tzinfo)]
    if isinstance(value, dt.date | dt.time):
        return ["date" if isinstance(value, dt.date) else "time", value.isoformat()]
    if isinstance(value, dt.timedelta):
        return ["timedelta", value.days, value.seconds, value.microseconds]
    raise _unsupported(f"the label {value!r}, a {type(value).__name__}", "text or numbers")


def decode_scalar(node: Any) -> Any:
    if not isinstance(node, list):
        return node
    kind, *parts = node
    return _DECODERS[kind](*parts)


def encode_zone(zone: dt.tzinfo | None) -> str | float | None:
    """Its name in the time zone database, or its fixed offset in seconds."""
    if zone is None:
        return None
    if (offset := zone.utcoffset(None)) is not None and not isinstance(zone, zoneinfo.ZoneInfo):
        return offset.total_seconds()
    # Where zoneinfo, pytz and dateutil keep the name.
    for attribute in ("key", "zone", "_filename"):
        name = str(getattr(zone, attribute, "")).rpartition("zoneinfo/")[2]
        if name and not name.startswith("/") and name != "None":
            return name
    raise _unsupported(f"the time zone {zone!r}", "a named zone, with tz_convert")


def in_zone(times: Any, zone: str | float | None) -> Any:
    """A Timestamp or DatetimeIndex, given in UTC."""
    return times if zone is None else times.tz_localize("UTC").tz_convert(_decode_zone(zone))


def _decode_zone(zone: str | float) -> str | dt.tzinfo:
    if isinstance(zone, str):
        # Checked by zoneinfo, but left to pandas, whose choice of library varies by version.
        return zoneinfo.ZoneInfo(zone).key
    return dt.timezone(dt.timedelta(seconds=zone))


def _datetime(text: str, zone: str | float | None) -> dt.datetime:
    moment = dt.datetime.fromisoformat(text)
    return moment.astimezone(zoneinfo.ZoneInfo(zone)) if isinstance(zone, str) else moment


def _unsupported(what: str, instead: str) -> TVGroupError:
    return TVGroupError(
        f"Cannot save {what}. Convert the data's labels to {instead} and fit again, or pickle "
        "the results."
    )


_DECODERS: dict[str, Callable[..., Any]] = {
    **_AS_TEXT,
    "NA": lambda: pd.NA,
    "NaT": lambda: pd.NaT,
    "numpy time": lambda dtype, count: np.int64(count).astype(dtype),
    "tuple": lambda *parts: tuple(map(decode_scalar, parts)),
    "bytes": bytes.fromhex,
    "interval": lambda low, high, closed: pd.Interval(
        decode_scalar(low), decode_scalar(high), closed
    ),
    "period": lambda ordinal, freq: pd.Period(ordinal=ordinal, freq=freq),
    "timestamp": lambda moment, zone: in_zone(pd.Timestamp(decode_scalar(moment)), zone),
    "pandas timedelta": lambda length: pd.Timedelta(decode_scalar(length)),
    "datetime": _datetime,
    "date": dt.date.fromisoformat,
    "time": dt.time.fromisoformat,
    "timedelta": dt.timedelta,
}
