"""The estimator from start to finish, in the order of the paper's section 3."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tvgroup.data.panel import Panel
from tvgroup.estimate import Estimate
from tvgroup.estimation.breaks import neighbourhoods, regime_spans
from tvgroup.estimation.interactive import InteractiveRegression
from tvgroup.estimation.nuclear_norm import fit_nuclear_norm
from tvgroup.estimation.post_classification import Layout, Partition, build_blocks
from tvgroup.estimation.ranks import estimate_ranks
from tvgroup.estimation.row_column import row_column_regressions
from tvgroup.estimation.scaling import standardise
from tvgroup.fitting.memory import announce_working_size
from tvgroup.fitting.method import Method, Preliminary
from tvgroup.fitting.report import Report
from tvgroup.fitting.request import Request
from tvgroup.inference.coefficients import infer

N_STAGES = 5


@dataclass(frozen=True)
class Outcome:
    """An estimate, and what only the warnings need to know."""

    estimate: Estimate
    limits: frozenset[str]  # what was cut short or is in doubt, by name
    least_regime: int
    break_pvalues: tuple[float, ...]  # of each break's test within its two regimes
    further_pvalues: tuple[float, ...]  # as in `Classification`


def run(panel: Panel, request: Request, method_type: type[Method]) -> Outcome:
    announce_working_size(panel)
    scaled = standardise(panel)
    panel, settings = scaled.panel, request.settings
    if request.groups:
        codes = request.groups.codes[:, scaled.order]
        request = replace(request, groups=replace(request.groups, codes=codes))

    gap_tolerance = settings.gap_tolerance or method_type.gap_tolerance
    preliminary = _low_rank_steps(panel, request, gap_tolerance)
    request.advance(1)

    method = method_type(panel, request, preliminary)
    breaks = method.find_breaks()
    request.advance(1)
    found = method.classify(breaks)
    request.advance(1)

    partition = Partition(
        regime_spans(found.breaks, panel.n_periods),
        [grouping.labels for grouping in found.groupings],
        [grouping.n_groups for grouping in found.groupings],
    )
    layout = Layout.of(panel, partition.n_groups)
    blocks = build_blocks(panel, partition, layout, found.factors.count, settings.shared_loadings)
    regression = InteractiveRegression(blocks, settings.tolerance, settings.max_iterations)
    solution = regression.solve(layout.pack(found.slopes, method.common_slopes), request.seed)
    request.advance(1)

    inference = infer(
        regression, solution, request.inference, layout.reported, panel.effects.intercept
    )
    corrected = regression.at(inference.coefficients.params, solution)
    report = Report(scaled, partition, layout, inference, keep_labels=request.groups is not None)
    fitted, resid = report.fitted_and_resid(blocks, corrected)
    estimate = Estimate(
        method=method.name,
        breaks=found.breaks,
        datings=found.datings,
        groupings=report.groupings(found.groupings),
        coefficients=report.coefficients(),
        nuisance=report.nuisance(blocks, corrected),
        fitted=fitted,
        resid=resid,
        low_rank=preliminary.low_rank,
        factor_evidence=found.factors.evidence,
        sup_f=replace(
            method.sup_f, unit_statistics=scaled.in_user_order(method.sup_f.unit_statistics)
        ),
        break_test=method.evidence(slice(0, panel.n_periods)).test,
        dependence_test=inference.dependence,
        chosen=request.left_open(),
    )
    reached = {
        "factors": found.factors.capped,
        "nuclear norm": preliminary.low_rank.duality_gap > gap_tolerance,
        "least squares": not (solution.converged and inference.settled),
        "restraint": any(block.model.restraint for block in regression.blocks),
        "bias": inference.large_bias,
    }
    limits = method.limits | {name for name, hit in reached.items() if hit}
    spans = neighbourhoods(found.breaks, panel.n_periods)
    pvalues = tuple(method.evidence(span).test.pvalue for span in spans)
    request.advance(1)
    return Outcome(estimate, frozenset(limits), method.least, pvalues, found.further_pvalues)


def _low_rank_steps(panel: Panel, request: Request, gap_tolerance: float) -> Preliminary:
    settings = request.settings
    fit = fit_nuclear_norm(
        panel,
        penalties=None if settings.penalties is None else np.array(settings.penalties),
        penalty_scale=settings.penalty_scale,
        gap_tolerance=gap_tolerance,
        max_iterations=settings.max_iterations,
        heartbeat=lambda: request.advance(0),
    )
    low_rank = estimate_ranks(panel, fit, settings.ranks)
    if request.n_factors is not None and settings.ranks is None:
        low_rank = replace(low_rank, ranks=(request.n_factors, *low_rank.ranks[1:]))
    net = fit.resid + fit.matrices[0].dense() * panel.mask
    return Preliminary(low_rank, row_column_regressions(panel, fit, low_rank.ranks), net)
