"""A pandas Index as plain values and arrays, with its type and its name."""

from __future__ import annotations

import contextlib
from typing import Any

import numpy as np
import pandas as pd

from tvgroup.results.storage.scalars import encode_zone, in_zone


def index_parts(index: pd.Index) -> dict[str, Any]:
    """The parts are labels, tuples, numeric arrays and simpler indexes."""
    if isinstance(index, pd.MultiIndex):
        codes = tuple(np.asarray(level_codes) for level_codes in index.codes)
        return {"kind": "multi", "levels": tuple(index.levels), "codes": codes}
    return {"name": index.name, **_flat_parts(index)}


def _flat_parts(index: pd.Index) -> dict[str, Any]:
    if isinstance(index, pd.RangeIndex):
        return {"kind": "range", "bounds": (index.start, index.stop, index.step)}
    if isinstance(index, pd.CategoricalIndex):
        parts = {"codes": index.codes, "categories": index.categories, "ordered": index.ordered}
        return {"kind": "categorical", **parts}
    if isinstance(index, pd.PeriodIndex):
        return {"kind": "period", "ordinals": index.asi8, "freq": index.freqstr}
    if isinstance(index, pd.DatetimeIndex):
        utc = index if index.tz is None else index.tz_convert(None)
        zone = encode_zone(index.tz)
        return {"kind": "datetime", "values": utc.to_numpy(), "zone": zone, "freq": index.freqstr}
    if isinstance(index.dtype, np.dtype) and index.dtype != object:
        return {"kind": "array", "values": index.to_numpy()}
    return {"kind": "labels", "values": tuple(index.tolist()), "dtype": _dtype_name(index.dtype)}


def index_from(parts: dict[str, Any]) -> pd.Index:
    if parts["kind"] == "multi":
        names = [level.name for level in parts["levels"]]
        return pd.MultiIndex(levels=parts["levels"], codes=parts["codes"], names=names)
    return _flat_index(parts).rename(parts["name"])


def _flat_index(parts: dict[str, Any]) -> pd.Index:
    match parts["kind"]:
        case "range":
            return pd.RangeIndex(*parts["bounds"])
        case "categorical":
            dtype = pd.CategoricalDtype(parts["categories"], parts["ordered"])
            return pd.CategoricalIndex(pd.Categorical.from_codes(parts["codes"], dtype=dtype))
        case "period":
            return pd.PeriodIndex.from_ordinals(parts["ordinals"], freq=parts["freq"])
        case "datetime":
            index = in_zone(pd.DatetimeIndex(parts["values"]), parts["zone"])
            with contextlib.suppress(ValueError):  # a custom calendar has no name to go by
                index = pd.DatetimeIndex(index, freq=parts["freq"])
            return index
        case "array":
            return pd.Index(parts["values"])
        case "labels":
            index = pd.Index(list(parts["values"]), dtype=object, tupleize_cols=False)
            # The reader may lack the writer's pyarrow or pandas; the labels matter, not their type.
            with contextlib.suppress(ImportError, TypeError, NotImplementedError):
                index = index.astype(parts["dtype"])
            return index
    raise ValueError(f"unknown kind of index {parts['kind']!r}")


def _dtype_name(dtype: Any) -> str:
    return f"string[{dtype.storage}]" if str(dtype) == "string" else str(dtype)
