"""Steps 1-4 of the paper, transcribed plainly: full SVDs, loops and nothing from tvgroup.

It is the reference that the package's solver is tested against, and the baseline that its speed
is measured against. It takes a balanced panel: y is (N, T) and x is (p, N, T).
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike, NDArray
from scipy import stats

Array: TypeAlias = NDArray[Any]

_GAP_EVERY = 5  # sweeps; the gap costs SVDs too, and should not inflate the baseline
_MAX_SWEEPS = 100_000
_MAX_GROUPS = 8


@dataclass(frozen=True)
class NuclearNormSolution:
    matrices: Array  # (p + 1, N, T): the intercept matrix, then the slope matrices
    residual: Array
    objective: float
    gap: float  # relative
    n_sweeps: int


@dataclass(frozen=True)
class PlainFit:
    ranks: tuple[int, ...]
    break_index: int  # the number of periods before the break
    labels: tuple[Array, ...]  # for each regime, from 0


def fit(y: Array, x: Array, tol: float = 1e-4, seed: int = 0) -> PlainFit:
    """The four steps, on variables scaled to a mean square of one."""
    rng = np.random.default_rng(seed)
    y = y / np.sqrt(np.mean(y**2))
    x = x / np.sqrt(np.mean(x**2, axis=(1, 2), keepdims=True))
    solution, penalties = tuned_nuclear_norm(y, x, tol, rng)
    ranks = count_ranks(solution.matrices, x, penalties)
    # Steps 2 and 3 need something to work on where the penalty has removed a slope matrix.
    slopes = row_and_column_regressions(y, x, solution.matrices, [max(r, 1) for r in ranks])[1:]
    date = break_index(slopes)
    labels = tuple(
        sequential_kmeans(y[:, part], x[:, :, part], slopes[:, :, part], ranks[0], rng)
        for part in (slice(None, date), slice(date, None))
    )
    return PlainFit(ranks, date, labels)


def nuclear_norm(
    y: Array, x: Array, penalties: ArrayLike, tol: float = 1e-4, start: Array | None = None
) -> NuclearNormSolution:
    """Step 1: minimise |Y - Theta_0 - sum X_j * Theta_j|^2 + sum penalty_j |Theta_j|_*.

    Cyclic singular value thresholding with steps 1 / max X_j^2, until the duality gap is at
    most `tol` times the objective.
    """
    multipliers, weights = _with_ones(x), np.asarray(penalties, float)
    matrices = np.zeros_like(multipliers) if start is None else start.copy()
    norms = np.zeros(len(matrices))
    residual = y - (multipliers * matrices).sum(axis=0)
    for sweep in range(1, _MAX_SWEEPS + 1):
        for j, multiplier in enumerate(multipliers):
            step = 1 / np.max(multiplier**2)
            u, s, vt = np.linalg.svd(matrices[j] + step * multiplier * residual, False)
            s = np.maximum(s - step * weights[j] / 2, 0)
            matrices[j], norms[j] = (u * s) @ vt, s.sum()
            residual = y - (multipliers * matrices).sum(axis=0)
        if sweep % _GAP_EVERY == 0:
            objective = float(np.sum(residual**2) + weights @ norms)
            gap = 1 - _dual_value(y, multipliers, weights, residual) / objective
            if gap <= tol:
                return NuclearNormSolution(matrices, residual, objective, gap, sweep)
    raise RuntimeError(f"No convergence in {_MAX_SWEEPS} sweeps.")


def _with_ones(x: Array) -> Array:
    return np.concatenate([np.ones((1, *x.shape[1:])), x])


def _dual_value(y: Array, multipliers: Array, penalties: Array, residual: Array) -> float:
    """A lower bound on the objective, from the residual shrunk until it is dual feasible."""
    norms = np.array([np.linalg.norm(2 * multiplier * residual, 2) for multiplier in multipliers])
    feasible = residual / max(1.0, np.max(norms / penalties))
    return float(2 * np.sum(feasible * y) - np.sum(feasible**2))


def tuned_nuclear_norm(
    y: Array, x: Array, tol: float, rng: np.random.Generator
) -> tuple[NuclearNormSolution, Array]:
    """Penalties of 2.2 sigma times the 95% quantile of |X_j * Z|, with sigma iterated."""
    draws = [
        [np.linalg.norm(multiplier * rng.standard_normal(y.shape), 2) for _ in range(20)]
        for multiplier in _with_ones(x)
    ]
    rates = 2.2 * np.quantile(draws, 0.95, axis=1)
    sigma, start = np.sqrt(np.mean(y**2)), None
    while True:
        # Rough solutions will do for sigma, and keep the baseline from being needlessly slow.
        solution = nuclear_norm(y, x, sigma * rates, max(tol, 0.1), start)
        updated = np.sqrt(np.mean(solution.residual**2))
        if abs(updated - sigma) <= 0.01 * sigma:
            return nuclear_norm(y, x, sigma * rates, tol, solution.matrices), sigma * rates
        sigma, start = updated, solution.matrices


def count_ranks(matrices: Array, x: Array, penalties: Array) -> tuple[int, ...]:
    ranks = []
    for matrix, multiplier, penalty in zip(matrices, _with_ones(x), penalties, strict=True):
        threshold = 0.15 * penalty / (2 * np.mean(multiplier**2))
        ranks.append(int(np.sum(np.linalg.svd(matrix, compute_uv=False) > threshold)))
    return tuple(ranks)


def row_and_column_regressions(y: Array, x: Array, matrices: Array, ranks: list[int]) -> Array:
    """Step 2."""
    multipliers = _with_ones(x)
    owner = np.repeat(np.arange(len(ranks)), ranks)  # the matrix that each component belongs to
    v = np.hstack([np.linalg.svd(m, False)[2][:r].T for m, r in zip(matrices, ranks, strict=True)])
    v *= np.sqrt(y.shape[1])
    u = np.array([_ols(v * multipliers[owner, i].T, y[i]) for i in range(y.shape[0])])
    v = np.array([_ols(u * multipliers[owner, :, t].T, y[:, t]) for t in range(y.shape[1])])
    return np.array([u[:, owner == j] @ v[:, owner == j].T for j in range(len(ranks))])


def _ols(design: Array, outcome: Array) -> Array:
    return np.linalg.lstsq(design, outcome, rcond=None)[0]


def break_index(slopes: Array, trim: float = 0.15) -> int:
    """Step 3, over dates that leave each regime a share `trim` of the periods."""
    n_periods = slopes.shape[2]
    least = max(2, int(trim * n_periods))

    def spread(date: int) -> float:
        sides = slopes[:, :, :date], slopes[:, :, date:]
        return sum(np.sum((side - side.mean(axis=2, keepdims=True)) ** 2) for side in sides)

    return min(range(least, n_periods - least + 1), key=spread)


def sequential_kmeans(
    y: Array, x: Array, slopes: Array, n_factors: int, rng: np.random.Generator
) -> Array:
    """Step 4 in one regime: add groups until none rejects homogeneity at level 1 / N^2."""
    n_units, n_periods = y.shape
    points = np.hstack(list(slopes)) / np.sqrt(n_periods)
    for n_groups in range(1, _MAX_GROUPS + 1):
        labels = kmeans(points, n_groups, rng)
        groups = [labels == k for k in range(n_groups) if np.sum(labels == k) > n_factors + 1]
        statistic = max(homogeneity(y[g], x[:, g], n_factors) ** 2 for g in groups)
        if statistic <= stats.chi2.ppf((1 - n_units**-2.0) ** (1 / n_groups), 1):
            break
    return labels


def kmeans(points: Array, n_groups: int, rng: np.random.Generator, n_starts: int = 10) -> Array:
    """Lloyd's algorithm from random starts."""
    best, least_loss = np.zeros(len(points), int), np.inf
    for _ in range(n_starts if n_groups > 1 else 0):
        centres = points[rng.choice(len(points), n_groups, replace=False)]
        labels = np.full(len(points), -1)
        for _ in range(100):
            distances = np.array([np.sum((points - centre) ** 2, axis=1) for centre in centres])
            previous, labels = labels, distances.argmin(axis=0)
            if np.array_equal(previous, labels):
                break
            for k in np.unique(labels):
                centres[k] = points[labels == k].mean(axis=0)
        loss = distances.min(axis=0).sum()
        if loss < least_loss:
            best, least_loss = labels, loss
    return best


def heterogeneous_slopes(y: Array, x: Array, n_factors: int) -> tuple[Array, Array]:
    """Each unit's slopes (n, p) and the shared orthonormal factors (T, r), by alternation."""
    slopes, factors = np.zeros((len(y), len(x))), np.zeros((y.shape[1], 0))
    for _ in range(500):
        projected = x - x @ factors @ factors.T
        previous = slopes
        slopes = np.array([_ols(projected[:, i].T, y[i]) for i in range(len(y))])
        factors = np.linalg.svd(y - np.einsum("jit,ij->it", x, slopes), False)[2][:n_factors].T
        if np.max(np.abs(slopes - previous)) < 1e-4:
            break
    return slopes, factors


def homogeneity(y: Array, x: Array, n_factors: int) -> float:
    """The standardised dispersion of one group's unit slopes."""
    n_slopes, n_units, n_periods = x.shape
    slopes, factors = heterogeneous_slopes(y, x, n_factors)
    net = y - np.einsum("jit,ij->it", x, slopes)
    loadings = net @ factors
    errors, projected = net - loadings @ factors.T, x - x @ factors @ factors.T
    leverages = np.sum(np.linalg.qr(loadings)[0] ** 2, axis=1)
    total = 0.0
    for i, deviation in enumerate(slopes - slopes.mean(axis=0)):
        z = projected[:, i].T
        score = z.T @ z @ deviation / n_periods
        variance = _bartlett_variance(z * errors[i, :, None])
        total += n_periods * score @ np.linalg.solve(variance, score) * (1 - leverages[i]) ** 2
    return float(np.sqrt(n_units) * (total / n_units - n_slopes) / np.sqrt(2 * n_slopes))


def _bartlett_variance(scores: Array) -> Array:
    n_periods = len(scores)
    n_lags = int(0.75 * n_periods ** (1 / 3))
    variance = scores.T @ scores
    for lag in range(1, n_lags + 1):
        product = scores[lag:].T @ scores[:-lag]
        variance += (1 - lag / (n_lags + 1)) * (product + product.T)
    return variance / n_periods
