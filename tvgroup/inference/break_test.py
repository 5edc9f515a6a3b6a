"""The panel-wide break test: CUSUMs of block scores, against flips of whole blocks' signs."""

from __future__ import annotations

import numpy as np

from tvgroup._typing import Bools, Floats
from tvgroup.estimate import BreakTest
from tvgroup.estimation.linalg import orthonormal_rows, ratio
from tvgroup.estimation.whitening import UnitRegressions
from tvgroup.inference.blocks import Blocks

# With fewer, the sign patterns are too few to reach a 5% level.
_LEAST_BLOCKS = 8
_WINDOW_DATES = 10
_DRAWS_PER_BATCH = 128


def block_sign_test(
    regressions: UnitRegressions, least: int, *, lags: int | None, n_draws: int, seed: int
) -> BreakTest:
    """Test for breaks that leave at least `least` periods in each regime.

    One part adds up the units' own CUSUMs, and sees a reshuffle. The other takes the CUSUM of
    their mean, and sees a small common shift. A block's sign flips for all units at once, which
    keeps their dependence and the block's variance.
    """
    n_periods = regressions.y.shape[1]
    blocks = Blocks.of(n_periods, lags)
    windows = _windows(blocks, least)
    leverage = np.einsum("ijt,ijt->t", regressions.x_basis, regressions.x_basis) @ blocks.indicator
    if len(leverage) < _LEAST_BLOCKS or not windows.size or not leverage.any():
        return BreakTest("block-sign", *[np.nan] * 4)

    signs = 2.0 * np.random.default_rng(seed).integers(2, size=(len(leverage), 1 + n_draws)) - 1
    signs[:, 0] = 1  # the sample itself
    shares = leverage / leverage.sum()
    grams = _mean_gram(regressions, blocks), _unit_gram(regressions, blocks)
    centred = np.array([_centred(gram, shares, blocks.distant) for gram in grams])
    parts = _sup_cusums(centred, windows - shares @ windows, signs)
    # On this scale each part's own 5% critical value is one.
    middle, upper = np.quantile(parts, [0.5, 0.95], axis=1, keepdims=True)
    combined = ratio(parts - middle, upper - middle).max(axis=0)
    return BreakTest("block-sign", float(combined[0]), *map(_pvalue, (combined, *parts)))


def _windows(blocks: Blocks, least: int) -> Floats:
    """(B, m) indicators of the blocks before each date, and between some pairs of dates.

    The pairs catch slopes that change and change back, which a single date hardly sees.
    """
    ends = blocks.indicator.sum(axis=0).cumsum()
    slack = least - ends[0] / 2
    dates = ends[(ends >= slack) & (ends <= ends[-1] - max(slack, 1))]
    coarse = dates[:: 1 + len(dates) // _WINDOW_DATES]
    pairs = [(start, stop) for start in coarse for stop in coarse if stop - start >= least]
    spans = [(0, date) for date in dates] + pairs
    return np.array([(ends > start) & (ends <= stop) for start, stop in spans], dtype=float).T


def _unit_gram(regressions: UnitRegressions, blocks: Blocks) -> Floats:
    basis = regressions.x_basis
    dof = regressions.free_periods - regressions.identified.sum(axis=1)
    return blocks.score_gram(basis, regressions.resid, dof, regressions.factor_basis, basis)


def _mean_gram(regressions: UnitRegressions, blocks: Blocks) -> Floats:
    weighted = regressions.resid / regressions.variances[:, None]
    scores = np.einsum("ijt,it->jt", regressions.x, weighted)
    exact_fit = np.abs(regressions.resid).max() < 1e-8
    return blocks.gram(orthonormal_rows(scores[None]) * (not exact_fit))


def _centred(gram: Floats, shares: Floats, distant: Bools) -> Floats:
    """The distant products, less what the estimation of the slopes puts into them."""
    kept = gram * distant
    system = np.diag(distant @ shares**2) + distant * np.outer(shares, shares)
    effects = np.linalg.lstsq(system, kept @ shares, rcond=1e-10)[0]
    return kept - distant * (np.outer(effects, shares) + np.outer(shares, effects))


def _sup_cusums(grams: Floats, contrasts: Floats, signs: Floats) -> Floats:
    """For each Gram matrix and sign pattern, the largest standardised squared contrast."""
    first, second = np.triu_indices(len(signs), 2)
    weights = grams[:, None, first, second] * (contrasts[first] * contrasts[second]).T
    weights *= ratio(1.0, np.linalg.norm(weights, axis=2, keepdims=True))
    maxima = [
        (weights @ (batch[first] * batch[second])).max(axis=1)
        for batch in np.array_split(signs, 1 + signs.shape[1] // _DRAWS_PER_BATCH, axis=1)
    ]
    return np.hstack(maxima)


def _pvalue(values: Floats) -> float:
    return float(np.mean(values >= values[0] - 1e-9))
