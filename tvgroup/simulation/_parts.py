"""The parts that the designs share: dates, memberships, series and gaps."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from numbers import Real

import numpy as np
import pandas as pd
from numpy.random import Generator

from tvgroup._errors import TVGroupError
from tvgroup._typing import Bools, Floats, Ints
from tvgroup._validate import as_choice, as_count
from tvgroup.simulation._truth import Simulation, Truth

LEAST_PERIODS = 8
_MOST_BREAKS = 3
_LEAST_REGIME_SHARE = 35 / 160  # when there are several breaks


@dataclass(frozen=True)
class Streams:
    """Separate generators, so that a seed keeps its shocks when breaks or gaps are varied."""

    structure: Generator
    shocks: Generator
    gaps: Generator

    @classmethod
    def from_seed(cls, seed: int) -> Streams:
        return cls(*np.random.default_rng(as_count("seed", seed)).spawn(3))


@dataclass(frozen=True)
class Structure:
    """Who has which slopes, and when."""

    breaks: list[int]
    labels: list[Ints]  # (N,) from 0, for each regime
    slopes: list[Floats]  # (K, p) for each regime

    def unit_slopes(self) -> Floats:
        """(p, N, R)"""
        pairs = zip(self.slopes, self.labels, strict=True)
        return np.stack([slopes[labels].T for slopes, labels in pairs], axis=2)

    def slope_matrices(self, n_periods: int) -> Floats:
        """(p, N, T)"""
        return np.repeat(self.unit_slopes(), np.diff([0, *self.breaks, n_periods]), axis=2)


@dataclass(frozen=True)
class Disturbance:
    errors: Floats  # (N, T)
    factors: Floats  # (T, r)
    loadings: Floats  # (N, r)
    factors_known: bool = True

    def total(self) -> Floats:
        return self.loadings @ self.factors.T + self.errors


def as_real(name: str, value: object, low: float = -math.inf, high: float = math.inf) -> float:
    """A finite number from `low` to `high`, both included."""
    number = float(value) if isinstance(value, Real) and not isinstance(value, bool) else math.nan
    if not (math.isfinite(number) and low <= number <= high):
        span = f" from {low} to {high}" if math.isfinite(high) else ""
        raise TVGroupError(f"{name}={value!r} is not valid: give a finite number{span}.")
    return number


def draw_breaks(rng: Generator, n_breaks: int, n_periods: int, margin: float) -> list[int]:
    """One break lies `margin` * T or more from the ends; several share the sample out."""
    n_breaks = as_count("n_breaks", n_breaks)
    if n_breaks > _MOST_BREAKS:
        raise TVGroupError(f"n_breaks={n_breaks} is too many: a design has 0 to {_MOST_BREAKS}.")
    share = margin if n_breaks == 1 else _LEAST_REGIME_SHARE
    shortest = min(math.ceil(round(share * n_periods, 9)), n_periods // (n_breaks + 1))
    spare = n_periods - (n_breaks + 1) * shortest
    # Stars and bars: every admissible set of dates is equally likely.
    bars = np.sort(rng.choice(spare + n_breaks, n_breaks, replace=False))
    return [int(bar) - k + (k + 1) * shortest for k, bar in enumerate(bars)]


def draw_labels(rng: Generator, n_units: int, shares: Sequence[float]) -> Ints:
    sizes = np.diff(np.round(np.cumsum([0, *shares]) * n_units)).astype(int)
    if sizes.min() < 1:
        raise TVGroupError(
            f"n_units={n_units} leaves a group empty at shares of {tuple(shares)}: use more units."
        )
    return rng.permutation(np.repeat(np.arange(len(shares)), sizes))


def draw_changes(
    rng: Generator,
    n_units: int,
    breaks: list[int],
    slopes: Floats,
    shares: Sequence[float],
    change: str,
    shift: float,
) -> Structure:
    """At each break, redraw the memberships or add `shift` to every slope."""
    change, shift = as_choice("change", change, ("groups", "shift")), as_real("shift", shift)
    regimes = range(len(breaks) + 1)
    if breaks and (shift == 0 if change == "shift" else len(slopes) == 1):
        cause = "shift=0" if change == "shift" else "redrawing a single group"
        raise TVGroupError(
            f"Nothing would change at the break with {cause}: use n_breaks=0, or "
            "change='shift' with a shift other than 0."
        )
    if change == "groups":
        labels = [draw_labels(rng, n_units, shares) for _ in regimes]
        return Structure(breaks, labels, [slopes for _ in regimes])
    kept = draw_labels(rng, n_units, shares)
    return Structure(breaks, [kept for _ in regimes], [slopes + shift * k for k in regimes])


def autoregression(shocks: Floats, coefficient: float) -> Floats:
    """An AR(1) along the last axis that has the variance of its shocks in every period."""
    series = np.moveaxis(shocks, -1, 0).copy()
    series[1:] *= math.sqrt(1 - coefficient**2)
    for t in range(1, len(series)):
        series[t] += coefficient * series[t - 1]
    return np.moveaxis(series, 0, -1)


def draw_mask(rng: Generator, shape: tuple[int, ...], missing: float, late_entry: float) -> Bools:
    n_units, n_periods = shape
    observed = rng.random(shape) >= as_real("missing", missing, 0, 0.9)
    n_late = round(as_real("late_entry", late_entry, 0, 1) * n_units)
    entry = np.zeros(n_units, int)
    entry[rng.permutation(n_units)[:n_late]] = rng.integers(1, n_periods // 4 + 1, n_late)
    return observed & (np.arange(n_periods) >= entry[:, None])


def assemble(structure: Structure, x: Floats, disturbance: Disturbance, mask: Bools) -> Simulation:
    """Form the outcome from regressors (p, N, T), and label everything."""
    y = (x * structure.slope_matrices(x.shape[2])).sum(axis=0) + disturbance.total()
    terms = [f"x{j}" for j in range(1, len(x) + 1)]
    units, periods = np.nonzero(mask)
    columns = {"unit": units + 1, "period": periods + 1, "y": y[mask]}
    return Simulation(
        data=pd.DataFrame(columns | dict(zip(terms, x[:, mask], strict=True))),
        formula="y ~ 0 + " + " + ".join(terms),
        truth=_truth(structure, disturbance, terms),
    )


def _truth(structure: Structure, disturbance: Disturbance, terms: list[str]) -> Truth:
    n_units, n_periods = disturbance.errors.shape
    units, periods = _from_one(n_units, "unit"), _from_one(n_periods, "period")
    factor_names = _from_one(disturbance.factors.shape[1], "factor")
    n_factors = len(factor_names) if disturbance.factors_known else None
    groups, cells, rows = [], [], []
    for regime, (slopes, labels) in enumerate(zip(structure.slopes, structure.labels, strict=True)):
        order = np.lexsort(slopes.T[::-1])
        groups.append(np.argsort(order)[labels] + 1)
        cells += [(regime + 1, group + 1) for group in range(len(slopes))]
        rows.append(slopes[order])
    index = pd.MultiIndex.from_tuples(cells, names=["regime", "group"])
    return Truth(
        break_dates=structure.breaks,
        n_groups=tuple(len(slopes) for slopes in structure.slopes),
        groups=pd.DataFrame(np.column_stack(groups), units, _from_one(len(groups), "regime")),
        slopes=pd.DataFrame(np.concatenate(rows), index, terms),
        ranks=(n_factors, *(int(np.linalg.matrix_rank(m)) for m in structure.unit_slopes())),
        n_factors=n_factors,
        factors=pd.DataFrame(disturbance.factors, periods, factor_names),
        loadings=pd.DataFrame(disturbance.loadings, units, factor_names),
        errors=pd.DataFrame(disturbance.errors, units, periods),
    )


def _from_one(length: int, name: str) -> pd.Index:
    return pd.RangeIndex(1, length + 1, name=name)
