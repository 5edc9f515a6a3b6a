"""The steps as Wang, Phillips and Su print them."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from tvgroup._typing import Floats, Ints
from tvgroup.estimate import BreakTest, Dating, FactorEvidence, Grouping, HomogeneityTest
from tvgroup.estimation.breaks import neighbourhoods, regime_spans
from tvgroup.estimation.dating import break_evidence
from tvgroup.estimation.factor_count import FactorCount
from tvgroup.estimation.kmeans import QuadraticCosts
from tvgroup.estimation.linalg import compressed
from tvgroup.estimation.unit_slopes import UnitFit, fit_unit_slopes
from tvgroup.estimation.whitening import unit_regressions, whitened_regressions
from tvgroup.fitting.group_search import search_groups
from tvgroup.fitting.method import Classification, Method, SpanEvidence
from tvgroup.inference.homogeneity import dispersion_statistic, dispersion_test


class PaperMethod(Method):
    name = "paper"
    gap_tolerance = 1e-4
    cov_type = "robust"
    bias_rule = "moon-weidner"
    small_sample = False

    def count_factors(self, most: int) -> FactorCount:
        low_rank = self.preliminary.low_rank
        evidence = FactorEvidence(
            low_rank.singular_values[0], float(low_rank.thresholds[0]), "singular value threshold"
        )
        return FactorCount(min(low_rank.ranks[0], most), evidence, low_rank.ranks[0] > most)

    def examine(self, fit: UnitFit, span: slice) -> SpanEvidence:
        is_whole = span == slice(0, self.panel.n_periods)
        sup_f = self.sup_f if is_whole else self.sup_f_test(fit)
        criterion = self.step3_criterion(span)
        if criterion is None:
            self.limits.add("slopes")
            criterion = -break_evidence(whitened_regressions(fit))
        test = BreakTest("sup-F", sup_f.statistic, sup_f.pvalue, np.nan, np.nan)
        return SpanEvidence(test, criterion)

    def classify(self, breaks: Sequence[int]) -> Classification:
        n_periods = self.panel.n_periods
        spans = regime_spans(breaks, n_periods)
        regimes = list(self.request.map(lambda job: self._group(*job), enumerate(spans)))
        datings = [
            Dating(self.whole_sample(span, self.evidence(span).criterion / n_periods), None)
            for span in (neighbourhoods(breaks, n_periods) if self.request.breaks is None else [])
        ]
        groupings, slopes = zip(*regimes, strict=True)
        low_rank = self.preliminary.low_rank
        overdrawn = low_rank.ranks[1:] > np.count_nonzero(low_rank.singular_values[1:], axis=1)
        classified = self.request.groups is None and any(g.n_groups > 1 for g in groupings)
        if overdrawn.any() and (datings or classified):
            self.limits.add("ranks")
        return Classification(tuple(breaks), tuple(datings), groupings, slopes, self.factors)

    def _group(self, regime: int, span: slice) -> tuple[Grouping, Floats]:
        fit = self.unit_fit(span)
        regressions = unit_regressions(fit)
        points = self._slope_paths(span, fit)
        identity = np.broadcast_to(np.eye(points.shape[1]), (*points.shape, points.shape[1]))

        def test(labels: Ints, n_groups: int) -> HomogeneityTest:
            fits = (
                [fit]
                if (labels == 0).all()
                else [self._refit(fit, labels == k) for k in range(n_groups)]
            )
            statistics = [dispersion_statistic(own, self.settings.test_lags) for own in fits]
            return dispersion_test(statistics, self.request.group_level(self.panel))

        costs = QuadraticCosts(identity, points)
        found = search_groups(self.panel.periods(span), fit, regime, self.request, costs, test)
        pooled = QuadraticCosts(regressions.grams, regressions.moments)
        grouping = Grouping(found.labels, found.indicators(), regressions.own_slopes(), found.tests)
        return grouping, pooled.centres(found.labels, found.n_groups)

    def _slope_paths(self, span: slice, fit: UnitFit) -> Floats:
        """Points with the same distances as the units' rows of the slope matrices."""
        if not any(self.preliminary.low_rank.ranks[1:]):
            return fit.slopes
        matrices = self.preliminary.slope_matrices
        return np.hstack([compressed(m.units, m.periods[span]) for m in matrices])

    @staticmethod
    def _refit(fit: UnitFit, members: Ints) -> UnitFit:
        """One group's fit, with factors of its own."""
        group = fit.panel.units(members)
        room = max(group.n_units - 1 - group.effects.time, 0)
        return fit_unit_slopes(group, min(fit.factor_fit.model.n_factors, room), fit.net[members])
