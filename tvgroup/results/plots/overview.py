"""The main plots on one page."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure

from tvgroup._errors import TVGroupError
from tvgroup.results.plots.breaks import has_criterion
from tvgroup.results.plots.canvas import add_legend, new_figure
from tvgroup.results.plots.coefficients import coefficient_layout
from tvgroup.results.plots.groups import distinct_groups, groups_by_regime

Panel = Callable[[Axes], Axes]
ROW_INCHES = 3.3


def plot_overview(results: Any, fig: Figure | None) -> Figure:
    groups = distinct_groups(groups_by_regime(results))
    timing: list[Panel] = [results.plot_break] if has_criterion(results) else []
    timing += [results.plot_transitions] if results.n_breaks else []
    slopes: list[Panel] = [results.plot_coefficients, results.plot_unit_slopes]
    factors: list[Panel] = [results.plot_factors] if results.n_factors else []
    factors += [results.plot_singular_values]
    rows = [
        (timing, max(ROW_INCHES, 0.45 * len(groups))),
        (slopes, max(ROW_INCHES, coefficient_layout(results, None).inches())),
        (factors, max(ROW_INCHES, 0.6 * results.n_factors)),
    ]
    rows = [(panels, min(inches, 10)) for panels, inches in rows if panels]
    heights = [inches for _, inches in rows]

    if fig is None:
        fig = new_figure(12, sum(heights) + 0.4)
    elif isinstance(fig, Figure):
        fig.set_layout_engine("constrained")
    else:
        raise TVGroupError(
            f"The overview needs a whole matplotlib Figure, not {type(fig).__name__}. To draw on "
            "one Axes, use a single plot such as plot_coefficients(ax)."
        )
    # A subfigure each, so that one panel's long labels do not narrow those above and below it.
    strips = fig.subfigures(len(rows), height_ratios=heights, squeeze=False)[:, 0]
    for strip, (panels, _) in zip(strips, rows, strict=True):
        axes = strip.subplots(1, len(panels), squeeze=False, gridspec_kw={"wspace": 0.06})[0]
        for draw, ax in zip(panels, axes, strict=True):
            legend = draw(ax).get_legend()
            if panels is slopes and legend:
                legend.remove()  # the page has one for all
    handles, names = [group.handle() for group in groups], [group.name for group in groups]
    add_legend(fig, handles, names, loc="outside upper center", ncols=8, fontsize="medium")
    return fig
