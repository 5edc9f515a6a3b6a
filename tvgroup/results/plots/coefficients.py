"""Coefficients with their intervals."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

import pandas as pd
from matplotlib.axes import Axes

from tvgroup.results.plots.canvas import label_axes, prepare_axes
from tvgroup.results.plots.choices import choose_terms
from tvgroup.results.plots.groups import Group, add_group_legend, distinct_groups, groups_by_regime
from tvgroup.results.plots.rows import Layout, lay_out, mark_unidentified
from tvgroup.results.plots.timeline import Timeline


def plot_coefficients(
    results: Any, ax: Axes | None, terms: str | Sequence[str] | None, alpha: float
) -> Axes:
    tidy = results.tidy(alpha=alpha)
    layout = coefficient_layout(results, terms)
    ax = prepare_axes(ax, height=layout.inches())
    for row in layout.rows:
        found = find_coefficient(tidy, row.term, row.regime, row.group)
        if pd.isna(found["estimate"]):
            mark_unidentified(ax, row)
            continue
        color = row.group.color
        ax.plot([found["conf_low"], found["conf_high"]], [row.y] * 2, color=color, linewidth=1.6)
        ax.plot(found["estimate"], row.y, marker=row.group.marker, color=color, markersize=5.5)
    layout.draw(ax)
    label_axes(ax, "Coefficients", f"Estimate and {100 * (1 - alpha):g}% confidence interval")
    if any(row.regime for row in layout.rows):
        add_group_legend(ax, distinct_groups(groups_by_regime(results)))
    return ax


def coefficient_layout(results: Any, terms: str | Sequence[str] | None) -> Layout:
    chosen = choose_terms(terms, [*results.terms, *results.common_terms])
    return lay_out(chosen, results.common_terms, groups_by_regime(results), Timeline.of(results))


def find_coefficient(tidy: pd.DataFrame, term: str, regime: int | None, group: Group) -> pd.Series:
    """The row of `tidy` for one term: in a regime and group, or common if `regime` is None."""
    rows = tidy[tidy["term"] == term]
    if regime is not None:
        rows = rows[rows["regime"].isin([regime]) & group.holds(rows["group"])]
    return rows.iloc[0]
