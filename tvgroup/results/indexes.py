"""Indexes for the labelled views."""

from __future__ import annotations

import numpy as np
import pandas as pd


def numbered(count: int, name: str) -> pd.Index:
    """1, 2, ..., count."""
    return pd.RangeIndex(1, count + 1, name=name)


def crossed(outer: pd.Index, inner: pd.Index) -> pd.MultiIndex:
    """Every pair. Unlike ``from_product`` it keeps the order of the levels, such as time order."""
    codes = np.indices((len(outer), len(inner))).reshape(2, -1)
    return pd.MultiIndex(levels=[outer, inner], codes=list(codes), names=[outer.name, inner.name])
