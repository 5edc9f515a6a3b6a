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


def block_sign_test(
    regressions: UnitRegressions, least: int, *, lags: int | None, n_draws: int, seed: int
) -> BreakTest:
    """Test for a break that leaves at least `least` periods on each side.

    One part adds up the units' own CUSUMs, and sees a reshuffle. The other takes the CUSUM of
    their mean, and sees a small common shift. A block's sign flips for all units at once, which
    keeps their dependence and the block's variance.
    """
    n_periods = regressions.y.shape[1]
    blocks = Blocks.of(n_periods, lags)
    ends = blocks.indicator.sum(axis=0).cumsum()
    slack = ends[0] / 2
    dates = (ends >= least - slack) & (ends <= n_periods - max(least - slack, 1))
    leverage = np.einsum("ijt,ijt->t", regressions.x_basis, regressions.x_basis) @ blocks.indicator
    if len(ends) < _LEAST_BLOCKS or not dates.any() or not leverage.any():
        return BreakTest("block-sign", *[np.nan] * 4)

    signs = 2.0 * np.random.default_rng(seed).integers(2, size=(1 + n_draws, len(ends))) - 1
    signs[0] = 1  # the sample itself
    shares = leverage / leverage.sum()
    parts = np.array(
        [
            _sup_cusums(_centred(gram, shares, blocks.distant), shares, signs, dates)
            for gram in (_mean_gram(regressions, blocks), _unit_gram(regressions, blocks))
        ]
    )
    # On this scale each part's own 5% critical value is one.
    middle, upper = np.quantile(parts, [0.5, 0.95], axis=1, keepdims=True)
    combined = ratio(parts - middle, upper - middle).max(axis=0)
    return BreakTest("block-sign", float(combined[0]), *map(_pvalue, (combined, *parts)))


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


def _sup_cusums(gram: Floats, shares: Floats, signs: Floats, dates: Bools) -> Floats:
    """For each sign pattern, the largest standardised squared CUSUM over the dates."""
    before = np.triu(np.ones(gram.shape))[:, dates]
    elapsed = shares @ before
    weights = (before - elapsed) ** 2
    scale = ratio(1.0, np.sqrt(2 * np.einsum("as,as->s", weights, gram**2 @ weights)))
    with_earlier, with_all = signs * (signs @ np.triu(gram)), signs * (signs @ gram)
    cusums = with_earlier @ (2 * before * scale)
    cusums += with_all @ ((elapsed**2 - 2 * elapsed * before) * scale)
    return cusums.max(axis=1)


def _pvalue(values: Floats) -> float:
    return float(np.mean(values >= values[0] - 1e-9))
