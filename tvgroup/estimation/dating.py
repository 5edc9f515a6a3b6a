"""The refined method's break dates: where to start, least squares, and a confidence set."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from tvgroup._typing import Bools, Floats
from tvgroup.data.panel import Panel
from tvgroup.estimation.factor_count import weak_loadings
from tvgroup.estimation.linalg import combine, inverse, ratio
from tvgroup.estimation.projection import Cells, apply_inverses
from tvgroup.estimation.whitening import Filter, UnitRegressions, estimate_filter, unit_weights

# The 95% point of the larger of two unit exponentials: the limit of the likelihood ratio's half.
_HALF_CRITICAL_VALUE = -np.log(1 - np.sqrt(0.95))


def break_evidence(regressions: UnitRegressions) -> Floats:
    """The log likelihood ratio (T,) for a break after each period, before groups are known.

    It adds the evidence for a shift common to all units to that for changes that differ by
    unit, which are treated as random so that their many degrees of freedom do not drown it.
    """
    scale = regressions.variances**-0.5
    resid = regressions.resid * scale[:, None]
    own_sums = (regressions.x_basis * resid[:, None]).cumsum(axis=2)
    shares = (regressions.x_basis**2).cumsum(axis=2)
    spread = ratio(
        np.einsum("ijt,ijt->t", own_sums, own_sums),
        np.einsum("ijt,ijt->t", shares, 1 - shares) - 1e-8,
    )
    spread = np.maximum(spread, 1)
    reshuffle = regressions.identified.sum() * (spread - 1 - np.log(spread))

    x = regressions.x * scale[:, None, None]
    sums = np.einsum("ijt,it->tj", x, resid).cumsum(axis=0)
    by_period = x.transpose(2, 1, 0)
    grams = np.einsum("tji,tki->tjk", by_period, by_period).cumsum(axis=0)
    precisions = inverse(grams) + inverse(grams[-1] - grams)
    shift = np.einsum("tj,tjk,tk->t", sums, precisions, sums)
    evidence = (shift + reshuffle) / 2
    evidence[-1] = 0
    return evidence


@dataclass(frozen=True)
class Side:
    """One regime's fit, to be extended over its neighbour's periods."""

    slopes: Floats  # (N, p) each unit's group slopes
    loadings: Floats  # (N, k) with the unit levels, if any, as a further column
    classified: Bools  # (N,)


@dataclass(frozen=True)
class DateProfile:
    criterion: Floats  # (T,) weighted sum of squares for a break after each period
    noise: Floats  # (T,) error times the difference between the regimes' fits
    signal: Floats  # (T,) that difference, squared

    def confidence_set(self, split: int) -> Bools:
        """The dates that a 5% likelihood-ratio test does not reject, given the estimate."""
        n_periods = len(self.criterion)
        distance = np.arange(1, n_periods + 1) - split
        # At another date the slopes of the regime that grows would adapt, and recover this much.
        growing = np.where(distance < 0, n_periods - split, split)
        excess = (self.criterion - self.criterion[split - 1]) * growing / (growing + abs(distance))
        scale = np.where(
            distance < 0, self._scale(slice(0, split)), self._scale(slice(split, None))
        )
        return excess <= _HALF_CRITICAL_VALUE * scale

    def _scale(self, span: slice) -> float:
        # 2 for white noise; more where errors are correlated over units or periods.
        noise = self.noise[span] - self.noise[span].mean()
        persistence = np.clip(ratio(noise[1:] @ noise[:-1], noise @ noise), 0, 0.9)
        long_run = noise @ noise * (1 + persistence) / (1 - persistence)
        return 2 * max(float(ratio(long_run, self.signal[span].sum())), 1)


def date_profile(panel: Panel, before: Side, after: Side, split: int) -> DateProfile:
    """Weighted least squares over the date, given both regimes' groups and slopes.

    Every period is projected off both regimes' loadings and levels, so that only the slopes can
    decide the date, and off the weak factors' loadings, which would blur it. `split`, the current
    date, serves to estimate these and the weights.
    """
    panel = panel.keeping((before.classified & after.classified)[:, None])
    cells = Cells(panel.mask)
    nets = np.stack([panel.net_of(side.slopes) for side in (before, after)])
    constant = np.ones((panel.n_units, int(panel.effects.any)))
    loadings = _independent(np.hstack([before.loadings, after.loadings, constant]))
    is_before = np.arange(panel.n_periods) < split

    pilot = _off_loadings(np.where(is_before, *nets), loadings, cells)
    weights = unit_weights(pilot, panel.mask)[:, None]
    nets, loadings = nets * weights, loadings * weights

    def errors(loadings: Floats) -> tuple[Floats, Floats, Filter]:
        first, second = _off_loadings(nets, loadings, cells)[:, :, None]
        return first, second, estimate_filter(np.where(is_before, first, second)[:, 0], panel.mask)

    first, second, noise_filter = errors(loadings)
    weak = weak_loadings(noise_filter(np.where(is_before, first, second))[:, 0], panel.mask)
    if weak.size:
        loadings = _independent(np.hstack([loadings, weak]))
        first, second, noise_filter = errors(loadings)
    switching = noise_filter(second, lagged=first)
    first, second = noise_filter(first), noise_filter(second)

    def by_period(left: Floats, right: Floats) -> Floats:
        return np.einsum("ijt,ijt->t", left, right)

    costs_first, costs_second = by_period(first, first), by_period(second, second)
    criterion = (costs_first - costs_second).cumsum() + costs_second.sum()
    criterion[:-1] += (by_period(switching, switching) - costs_second)[1:]
    variance = max(criterion[split - 1] / max(panel.mask.sum(), 1), 1e-12)
    variance /= 1 - min(loadings.shape[1] / panel.n_units, 0.5)
    difference = first - second
    return DateProfile(
        criterion / variance,
        by_period(np.where(is_before, first, second), difference) / variance,
        by_period(difference, difference) / variance,
    )


def _independent(columns: Floats) -> Floats:
    """An orthonormal basis of the columns, leaving at least half the units' dimensions free."""
    if not columns.size:
        return columns
    basis, values, _ = np.linalg.svd(columns, full_matrices=False)
    return basis[:, values > 1e-8 * values[0]][:, : len(columns) // 2]


def _off_loadings(values: Floats, loadings: Floats, cells: Cells) -> Floats:
    moments = values.swapaxes(-1, -2) @ loadings
    factors = apply_inverses(inverse(cells.period_grams(loadings)), moments)
    return values - cells.only(combine(loadings, factors))
