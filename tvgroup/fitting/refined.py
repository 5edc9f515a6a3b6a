"""The default method: the paper's starting values, refined by least squares."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from tvgroup._typing import Floats
from tvgroup.estimate import Dating, Grouping
from tvgroup.estimation.breaks import allowed_splits, best_split, neighbourhoods, regime_spans
from tvgroup.estimation.dating import DateProfile, Side, break_evidence, date_profiles
from tvgroup.estimation.factor_count import FactorCount, count_factors, net_of_constants
from tvgroup.estimation.post_classification import regime_factor_model
from tvgroup.estimation.projection import Cells
from tvgroup.estimation.unit_slopes import UnitFit, unit_factor_model
from tvgroup.estimation.whitening import UnitRegressions, whitened_regressions
from tvgroup.fitting.method import Classification, Method, SpanEvidence
from tvgroup.fitting.regime import Regime, group_regime, pool_memberships
from tvgroup.inference.break_test import BlockSignTest, blocks_reach, draws_to_reach

_MAX_ROUNDS = 8
# Step 3's date is the start, unless it has less than this share of the best date's evidence.
_GOOD_START = 0.95
# Checks for an overlooked break divide the level by this, so that sound fits stay silent.
_STRICTER = 20


class RefinedMethod(Method):
    name = "refined"
    gap_tolerance = 1e-2
    cov_type = None
    bias_rule = "adaptive"
    small_sample = True

    def count_factors(self, most: int) -> FactorCount:
        model = unit_factor_model(self.panel, 0)
        return count_factors(self.start, Cells(self.panel.mask), model, most)

    def examine(self, fit: UnitFit, span: slice) -> SpanEvidence:
        regressions, level = whitened_regressions(fit), self.settings.break_level
        if self.request.n_breaks is None:  # the finest that `worth_splitting` may ask for
            most_regimes = min(self.settings.max_breaks + 1, self.panel.n_periods // self.least)
            level /= max(_STRICTER, most_regimes**2)
        test = self._break_test(regressions, level).result()
        return SpanEvidence(test, -break_evidence(regressions))

    def _break_test(self, regressions: UnitRegressions, level: float) -> BlockSignTest:
        n_draws = draws_to_reach(level, self.settings.n_draws)
        if level < 1 / (1 + n_draws):
            self.limits.add("draws")
        lags, seed = self.settings.test_lags, self.request.seed
        return BlockSignTest(regressions, self.least, lags, n_draws, seed)

    def worth_splitting(self, span: slice, n_regimes: int) -> bool:
        level = self.settings.break_level
        # Split among the regimes, and stricter for each further break, so errors do not pile up.
        own_level, length = level / n_regimes**2, span.stop - span.start
        if self.evidence(span).test.pvalue <= own_level:
            return True
        if not blocks_reach(own_level, length, self.settings.test_lags):
            self.limits.add("blocks")
        if length < 4 * self.least:
            return False
        # Slopes that change back and forth cancel over the whole span, but not over its halves.
        middle = (span.start + span.stop) // 2
        halves = slice(span.start, middle), slice(middle, span.stop)
        return any(self.evidence(half).test.pvalue <= level / _STRICTER for half in halves)

    def settle(self, breaks: list[int]) -> list[int]:
        for k in [*range(len(breaks))] * 2:
            span = neighbourhoods(breaks, self.panel.n_periods)[k]
            breaks[k] = best_split(self.evidence(span).criterion, span, self.least)
        return breaks

    def find_breaks(self) -> list[int]:
        breaks = super().find_breaks()
        if self.request.breaks is not None:
            return breaks
        while self.request.n_breaks is None and breaks:
            # An early split between two true breaks has nothing to do once they are found.
            spans = neighbourhoods(breaks, self.panel.n_periods)
            pvalues = np.nan_to_num([self.evidence(span).test.pvalue for span in spans])
            if pvalues.max() <= self.settings.break_level:
                break
            del breaks[pvalues.argmax()]
            breaks = self.settle(breaks)
            if not breaks:
                self.limits.add("halves")
        for k in range(len(breaks)):
            breaks[k] = self._starting_date(neighbourhoods(breaks, self.panel.n_periods)[k])
        return breaks

    def _starting_date(self, span: slice) -> int:
        criterion, printed = self.evidence(span).criterion, self.step3_criterion(span)
        best = best_split(criterion, span, self.least)
        if printed is None:
            return best
        date = best_split(printed, span, self.least)
        evidence = -criterion[np.array([date, best]) - span.start - 1]
        return date if evidence[0] >= _GOOD_START * evidence[1] else best

    def classify(self, breaks: Sequence[int]) -> Classification:
        """Alternate between the groups given the dates and the dates given the groups."""
        dates, visited = tuple(breaks), []
        while True:
            visited.append(dates)
            spans = regime_spans(dates, self.panel.n_periods)
            regimes = list(self.request.map(lambda job: self._group(*job), enumerate(spans)))
            groupings = pool_memberships(regimes)
            if self.request.breaks is not None:
                datings: tuple[Dating, ...] = ()
                break
            moved, datings = self._redate(dates, regimes, groupings)
            if moved in visited or len(visited) == _MAX_ROUNDS:
                break
            dates = moved
        slopes = tuple(regime.centres for regime in regimes)
        factors = self.fixed_or(self._recount_factors(spans, groupings, slopes))
        further = tuple(map(self._further_pvalue, spans, regimes))
        return Classification(dates, datings, groupings, slopes, factors, further)

    def _group(self, regime: int, span: slice) -> Regime:
        return group_regime(self.panel.periods(span), self.unit_fit(span), regime, self.request)

    def _further_pvalue(self, span: slice, regime: Regime) -> float:
        if self.request.n_breaks is None or span.stop - span.start < 2 * self.least:
            return np.nan
        level = self.settings.break_level / _STRICTER
        return self._break_test(regime.regressions, level).pvalue_within(level)

    def _redate(
        self, dates: tuple[int, ...], regimes: Sequence[Regime], groupings: Sequence[Grouping]
    ) -> tuple[tuple[int, ...], tuple[Dating, ...]]:
        """Each break's best date given its neighbours, and the evidence at its current one."""
        sides = [
            Side(regime.centres, grouping.labels, regime.loadings)
            for regime, grouping in zip(regimes, groupings, strict=True)
        ]
        moved, datings = list(dates), []
        for k, span in enumerate(neighbourhoods(dates, self.panel.n_periods)):
            split = dates[k] - span.start
            profiles = date_profiles(self.panel.periods(span), sides[k], sides[k + 1], split)
            datings.append(self._dating(profiles, span, split))
            criterion = datings[-1].criterion.copy()
            criterion[dates[k] - 1] -= 1e-6  # a tie is no reason to move
            if k:  # the earlier break may just have come closer
                criterion[: moved[k - 1] + self.least - 1] = np.nan
            moved[k] = 1 + int(np.nanargmin(criterion))
        return tuple(moved), tuple(datings)

    def _dating(self, profiles: Sequence[DateProfile], span: slice, split: int) -> Dating:
        sharpest = profiles[-1].criterion
        criterion = self.whole_sample(span, sharpest - sharpest[split - 1])
        # Weak factors are fitted at the current date and favour it, so either profile may keep a
        # date in the set. Without evidence of a break, no date can be ruled out.
        allowed = allowed_splits(len(sharpest), self.least)
        plausible = np.any([profile.confidence_set(allowed) for profile in profiles], axis=0)
        plausible |= not self.evidence(span).test.pvalue <= 0.05
        plausible[split - 1] = True
        return Dating(criterion, self.whole_sample(span, plausible, fill=0) > 0)

    def _recount_factors(
        self, spans: Sequence[slice], groupings: Sequence[Grouping], slopes: Sequence[Floats]
    ) -> FactorCount:
        """The most that any regime needs, in the model that will be reported."""
        shortest = min(span.stop - span.start for span in spans)
        most = max(self.most_factors(shortest, own_slopes=False), self.factors.count)
        counts = []
        for span, grouping, centres in zip(spans, groupings, slopes, strict=True):
            labels = grouping.labels
            part = self.panel.periods(span).keeping(labels[:, None] >= 0)
            net = part.net_of(centres[labels])
            if part.effects.intercept and not part.effects.entity:
                net = net_of_constants(net, part, labels, self.factors.count)
            counts.append(count_factors(net, Cells(part.mask), regime_factor_model(part, 0), most))
        largest = max(counts, key=lambda counted: counted.count)
        return replace(largest, capped=any(counted.capped for counted in counts))
