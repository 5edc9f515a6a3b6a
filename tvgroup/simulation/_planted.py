"""Known slopes planted on the house-price panel."""

from __future__ import annotations

from functools import cache

import numpy as np
import pandas as pd

from tvgroup._errors import TVGroupError
from tvgroup._typing import Floats
from tvgroup._validate import as_count
from tvgroup.simulation import _parts as parts
from tvgroup.simulation._truth import Simulation

_SLOPES = ((0.0, 0.0), (0.5, 0.5))
_KEYS, _SERIES = ["msa", "quarter"], ["pi", "ginc"]


def planted_design(
    n_units: int = 150,
    *,
    seed: int = 0,
    n_breaks: int = 1,
    change: str = "groups",
    shift: float = 0.1,
    data: pd.DataFrame | None = None,
) -> Simulation:
    """Plant known slopes on a random sample of the house-price panel's cities.

    Real price growth is the disturbance, so it keeps its dependence across cities, its many weak
    factors and its changing variance. ``x1`` is real income growth, reversed in time and rotated
    by a random number of quarters, the same for all cities; ``x2`` is its lag. Two equal groups
    have slopes (0, 0) and (0.5, 0.5). There are 158 periods, and no true number of factors.

    Parameters
    ----------
    n_units : int
        The number of cities, drawn without replacement.
    seed : int
    n_breaks, change, shift
        As in `rough_design`.
    data : DataFrame, optional
        A balanced panel with columns ``msa``, ``quarter``, ``pi`` and ``ginc``. By default
        `tvgroup.datasets.load_house_prices`, read once in each process.

    Returns
    -------
    Simulation
    """
    n_units, streams = as_count("n_units", n_units, least=2), parts.Streams.from_seed(seed)
    prices, incomes = _house_prices() if data is None else _as_arrays(data)
    n_cities, n_periods = len(prices), prices.shape[1] - 1
    if n_units > n_cities:
        raise TVGroupError(f"n_units={n_units} is too many: the panel has {n_cities} cities.")
    breaks = parts.draw_breaks(streams.structure, n_breaks, n_periods, margin=0.3)
    structure = parts.draw_changes(
        streams.structure, n_units, breaks, np.array(_SLOPES), (0.5, 0.5), change, shift
    )
    cities = streams.shocks.choice(n_cities, n_units, replace=False)
    income = np.roll(incomes[cities, ::-1], streams.shocks.integers(n_periods + 1), axis=1)
    disturbance = parts.Disturbance(
        prices[cities, 1:], np.empty((n_periods, 0)), np.empty((n_units, 0)), factors_known=False
    )
    x = np.stack([income[:, 1:], income[:, :-1]])
    return parts.assemble(structure, x, disturbance, np.ones((n_units, n_periods), bool))


@cache
def _house_prices() -> Floats:
    from tvgroup.datasets import load_house_prices

    arrays = _as_arrays(load_house_prices())
    arrays.flags.writeable = False
    return arrays


def _as_arrays(data: pd.DataFrame) -> Floats:
    """Price and income growth as (2, cities, quarters)."""
    remedy = "Pass a panel like that of load_house_prices(), or leave `data` out."
    if not isinstance(data, pd.DataFrame) or not {*_KEYS, *_SERIES} <= set(data.columns):
        raise TVGroupError(f"`data` must be a DataFrame with columns {_KEYS + _SERIES}. {remedy}")
    try:
        wide = data.dropna(subset=_SERIES).pivot(index="msa", columns="quarter", values=_SERIES)
        arrays = np.stack([wide[name].to_numpy(float, na_value=np.nan) for name in _SERIES])
    except (ValueError, TypeError, KeyError) as error:
        message = f"`data` must have one row of numbers for each city and quarter. {remedy}"
        raise TVGroupError(message) from error
    if not np.isfinite(arrays).all() or arrays.shape[2] <= parts.LEAST_PERIODS:
        raise TVGroupError(
            f"`data` must be balanced and finite, with more than {parts.LEAST_PERIODS} quarters. "
            + remedy
        )
    return arrays
