"""What the two methods share: their inputs, their outputs and the sequential searches."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import ClassVar

import numpy as np

from tvgroup._typing import Floats
from tvgroup.data.panel import Panel
from tvgroup.estimate import BreakTest, Dating, Grouping, LowRank, SupF
from tvgroup.estimation import breaks as step3
from tvgroup.estimation.factor_count import FactorCount
from tvgroup.estimation.row_column import SlopeMatrix
from tvgroup.estimation.unit_slopes import (
    UnitFit,
    fit_unit_slopes,
    has_unit_levels,
)
from tvgroup.fitting.request import Request
from tvgroup.inference.sup_f import SupFOptions, sup_f_test


@dataclass(frozen=True)
class Preliminary:
    """Steps 1 and 2."""

    low_rank: LowRank
    slope_matrices: tuple[SlopeMatrix, ...]
    net: Floats  # (N, T) the outcome less the regressors' part


@dataclass(frozen=True)
class SpanEvidence:
    """Whether and where a run of periods holds a break."""

    test: BreakTest
    criterion: Floats


@dataclass(frozen=True)
class Classification:
    """Steps 3 and 4."""

    breaks: tuple[int, ...]
    datings: tuple[Dating, ...]
    groupings: tuple[Grouping, ...]
    slopes: tuple[Floats, ...]  # (K, p) for each regime, to start least squares from
    factors: FactorCount
    further_pvalues: tuple[float, ...] = ()  # of a clear break within each regime, or NaN


@dataclass
class Method(ABC):
    """One run of a method on a standardised panel."""

    name: ClassVar[str]
    gap_tolerance: ClassVar[float]
    cov_type: ClassVar[str | None]
    bias_rule: ClassVar[str]
    small_sample: ClassVar[bool]  # the default of `debiased` and `use_t`

    panel: Panel
    request: Request
    preliminary: Preliminary
    limits: set[str] = field(default_factory=set)  # the searches that were cut short

    def __post_init__(self) -> None:
        self.settings = self.request.settings
        self.start = self.preliminary.net
        self.factors = self.fixed_or(self.count_factors(self._most_factors_before_dating()))
        self.least = self.request.least_regime(self.panel, self.factors.count)
        whole = fit_unit_slopes(self.panel, self.factors.count, self.start)
        # The search goes on without the common terms; the final regression has them again.
        self.common_slopes = whole.common_slopes
        if len(self.common_slopes):
            y = self.panel.y - np.tensordot(self.common_slopes, self.panel.common, 1)
            self.panel = replace(self.panel, y=y, common=self.panel.common[:0])
        self.sup_f = self.sup_f_test(whole)
        n_periods = self.panel.n_periods
        self._evidence = {(0, n_periods): self.examine(whole, slice(0, n_periods))}

    @abstractmethod
    def count_factors(self, most: int) -> FactorCount:
        """Before any date is known."""

    @abstractmethod
    def examine(self, fit: UnitFit, span: slice) -> SpanEvidence:
        """From the span's fit with no break."""

    @abstractmethod
    def classify(self, breaks: Sequence[int]) -> Classification:
        """The groups, given dates from the user or from `find_breaks`."""

    def settle(self, breaks: list[int]) -> list[int]:
        """Revisit the dates after one is added."""
        return breaks

    def worth_splitting(self, span: slice, n_regimes: int) -> bool:
        """Whether one of so many regimes shows a further break."""
        return self.evidence(span).test.pvalue <= self.settings.break_level

    def find_breaks(self) -> list[int]:
        """Sequential splitting: to the count asked for, or until no regime's test rejects."""
        request, n_periods = self.request, self.panel.n_periods
        if request.breaks is not None:
            return list(request.breaks)
        breaks: list[int] = []
        while request.n_breaks is None or len(breaks) < request.n_breaks:
            spans = step3.regime_spans(breaks, n_periods)
            candidates = [span for span in spans if span.stop - span.start >= 2 * self.least]
            if request.n_breaks is None:
                candidates = [s for s in candidates if self.worth_splitting(s, len(spans))]
                if candidates and len(breaks) == self.settings.max_breaks:
                    self.limits.add("breaks")
                if not candidates or "breaks" in self.limits:
                    break
            criteria = [(span, self.evidence(span).criterion) for span in candidates]
            to_come = 0 if request.n_breaks is None else request.n_breaks - len(breaks) - 1
            breaks = step3.add_break(breaks, criteria, n_periods, self.least, to_come)
            if not to_come:
                breaks = self.settle(breaks)
        return breaks

    def evidence(self, span: slice) -> SpanEvidence:
        key = (span.start, span.stop)
        if key not in self._evidence:
            self._evidence[key] = self.examine(self.unit_fit(span), span)
        return self._evidence[key]

    def unit_fit(self, span: slice) -> UnitFit:
        self.request.advance(0)
        return fit_unit_slopes(self.panel.periods(span), self.factors.count, self.start[:, span])

    def sup_f_test(self, fit: UnitFit) -> SupF:
        settings = self.settings
        trim = min(max(settings.trim, self.least / fit.panel.n_periods), 0.5)
        options = SupFOptions(
            self.least,
            trim,
            settings.sup_f_variance,
            settings.sup_f_refit,
            settings.test_lags,
            self.request.map,
        )
        return sup_f_test(fit, options)

    def step3_criterion(self, span: slice) -> Floats | None:
        """As a sum over the span's periods. None if Step 1 left no slopes to work on."""
        if not any(self.preliminary.low_rank.ranks[1:]):
            return None
        by_slopes = self.settings.break_estimator == "slopes"
        build = step3.slope_series if by_slopes else step3.direction_series
        series = build(self.preliminary.slope_matrices)[span]
        criterion = step3.variance_left(series)
        flat = np.ptp(criterion) <= 1e-12 * np.mean(series**2)
        return None if flat else criterion * len(series)

    def fixed_or(self, counted: FactorCount) -> FactorCount:
        if self.request.n_factors is None:
            return counted
        return FactorCount(self.request.n_factors, counted.evidence)

    def most_factors(self, n_periods: int, *, own_slopes: bool = True) -> int:
        """As many as leave a typical unit over half its degrees of freedom in so many periods."""
        panel = self.panel
        seen = int(n_periods * np.median(panel.mask.mean(axis=1)) + 1e-9)
        spare = seen - panel.n_slopes - has_unit_levels(panel)
        affordable = spare // 2 if own_slopes else max(spare // 2, seen // 6)
        return max(min(self.settings.max_factors, affordable, panel.n_units // 3), 0)

    def _most_factors_before_dating(self) -> int:
        request, n_periods = self.request, self.panel.n_periods
        if request.breaks is not None:
            return self.most_factors(int(np.diff([0, *request.breaks, n_periods]).min()))
        return self.most_factors(
            n_periods // (2 if request.n_breaks is None else request.n_breaks + 1)
        )

    def whole_sample(self, span: slice, values: Floats, fill: float = np.nan) -> Floats:
        """A criterion over `span`, placed on the full time axis where a break is allowed."""
        placed = np.full(self.panel.n_periods, fill)
        placed[span] = np.where(step3.allowed_splits(len(values), self.least), values, fill)
        return placed
