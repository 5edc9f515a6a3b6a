"""The middle of the sandwich for every `cov_type`, across all groups and regimes."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from tvgroup._typing import Floats
from tvgroup.estimation.interactive import InteractiveRegression, flat
from tvgroup.estimation.linalg import sum_of_squares
from tvgroup.inference.hac import window_sums
from tvgroup.inference.linearised import Linearised

COV_TYPES = ("nonrobust", "robust", "hac", "cluster", "driscoll-kraay")


@dataclass(frozen=True)
class Counts:
    """One block's observations, and the parameters that use them up."""

    cells: int
    coefficients: float  # slopes and constants; the common slopes are shared out among blocks
    unit_effects: int
    period_effects: int
    loadings: int
    factors: int

    @classmethod
    def of(cls, part: Linearised, coefficients: float, intercept: bool) -> Counts:
        mask, model = part.block.cells.mask, part.block.model
        n_periods = int(mask.any(axis=0).sum())
        a, b, r = model.known_factors.shape[1], model.known_loadings.shape[1], model.n_factors
        unit_effects = int(np.count_nonzero(mask @ model.known_factors))
        period_effects = b * (n_periods - a)
        # As in linearmodels, an intercept that effects absorb counts as a coefficient.
        absorbed = a if a else b
        if intercept and absorbed:
            coefficients += absorbed
            unit_effects, period_effects = unit_effects - a, period_effects - (absorbed - a)
        # A unit with fewer periods than there are factors can lose only those periods.
        loadings = int(np.clip(mask.sum(axis=1) - a, 0, r).sum()) - r * b
        factors = r * (n_periods - a - r)
        return cls(int(mask.sum()), coefficients, unit_effects, period_effects, loadings, factors)

    def remaining(self, *, debiased: bool = True, clustered: bool = False) -> float:
        """Degrees of freedom. What is nested in the clusters costs none, as in linearmodels."""
        nested = clustered and self.period_effects == 0
        used: float = 0 if nested else self.unit_effects + self.period_effects
        if debiased:
            used += self.coefficients + self.factors + (0 if clustered else self.loadings)
        return self.cells - used


def score_variance(
    regression: InteractiveRegression,
    parts: Sequence[Linearised],
    corrections: Sequence[float],
    cov_type: str,
    lags: int,
) -> Floats:
    """(P, P). `corrections` multiply each block's share, for its degrees of freedom."""
    if cov_type == "cluster":  # a unit is one cluster across all regimes
        sums = np.zeros((regression.n_coefficients, len(parts[0].fit.resid)))
        for part, correction in zip(parts, corrections, strict=True):
            sums[part.block.columns] += np.sqrt(correction) * part.scores.sum(axis=2)
        return sums @ sums.T
    return regression.total(
        [
            correction * _block_variance(part, cov_type, lags)
            for part, correction in zip(parts, corrections, strict=True)
        ]
    )


def _block_variance(part: Linearised, cov_type: str, lags: int) -> Floats:
    if cov_type == "nonrobust":
        variance = sum_of_squares(part.fit.resid) / part.block.cells.mask.sum()
        return variance * flat(part.regressors) @ flat(part.regressors).T
    if cov_type == "driscoll-kraay":
        sums = window_sums(part.scores.sum(axis=1), lags)
    else:
        sums = flat(window_sums(part.scores, lags if cov_type == "hac" else 0))
    return sums @ sums.T
