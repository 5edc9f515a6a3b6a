"""Small frames that bear on why a figure does or does not replicate."""

from __future__ import annotations

from typing import Any

import numpy as np
import pandas as pd

from tvgroup import PanelIFEGroupBreakResults
from tvgroup.replication.study import DATE, RANKS, PenaltyGrid, Study

N_NULL_SERIES = 10_000


def penalty_readings(grid: PenaltyGrid) -> pd.DataFrame:
    """For each pair of penalties, the ranks, the dates, and the tests of the published counts."""
    fits = zip(grid.step3.fits, grid.step3_star.fits, grid.imposed.fits, strict=True)
    agreements = grid.imposed.tidy()["agreement"]
    rows = []
    for (intercept, slopes), (dated, starred, imposed), agreement in zip(
        grid.multiples, list(fits)[1:], agreements[1:], strict=True
    ):
        if dated is None or starred is None or imposed is None:
            raise ArithmeticError(f"A fit failed at penalty multiples {intercept} and {slopes}.")
        ranks, tests = _counted_ranks(dated), imposed.group_tests
        dates = [str(fit.break_dates[0]) for fit in (dated, starred)]
        rows.append(
            {
                "intercept": intercept,
                "slopes": slopes,
                "ranks": ranks,
                "dates": dates,
                "excess": (tests["statistic"] / tests["critical_value"]).tolist(),
                "agreement": agreement,
                "has_ranks": RANKS in ranks,
                "has_date": DATE in dates,
                "allows_groups": not tests["rejected"].any(),
            }
        )
    return pd.DataFrame(rows)


def _counted_ranks(fit: PanelIFEGroupBreakResults) -> list[tuple[int, ...]]:
    """By tvgroup's rule, and by the printed one with the penalty of the unscaled loss."""
    step = fit.low_rank
    printed = 0.5 * np.sqrt(step.penalties * step.singular_values.max())
    return [tuple((step.singular_values > t).sum().tolist()) for t in (step.thresholds, printed)]


def sup_f_ranges(study: Study, critical_value: float) -> pd.DataFrame:
    """The areas' sup-F under each reading of its variance, and on the placebo."""
    fits = study.sup_f_readings | {"Placebo, as printed": study.paper_placebo}
    rows: dict[str, dict[str, Any]] = {}
    for name, fit in fits.items():
        by_area = fit.sup_f.unit_statistics
        rows[name] = {
            "smallest": by_area.min(),
            "median": by_area.median(),
            "largest": by_area.max(),
            "n_above": (by_area > critical_value).sum(),
        }
    return pd.DataFrame.from_dict(rows, orient="index")


def least_null_sup_f(n_periods: int, n_slopes: int, trim: float) -> float:
    """The smallest sup-F among many draws from its limit when there is no break."""
    rng = np.random.default_rng(0)
    walks = rng.standard_normal((N_NULL_SERIES, n_slopes, n_periods)).cumsum(axis=2)
    share = np.arange(1, n_periods + 1) / n_periods
    inside = (share >= trim) & (share <= 1 - trim)
    bridges = (walks - share * walks[..., -1:])[..., inside] / np.sqrt(n_periods)
    statistics = (bridges**2).mean(axis=1) / (share * (1 - share))[inside]
    return float(statistics.max(axis=1).min())


def residual_autocorrelation(fit: PanelIFEGroupBreakResults, data: pd.DataFrame) -> float:
    """At one quarter, pooled over the areas."""
    resid = data.assign(resid=fit.resid).sort_values(["msa", "quarter"])
    return float(resid["resid"].corr(resid.groupby("msa")["resid"].shift()))
