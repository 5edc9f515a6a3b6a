"""From a frame and a formula to a `Panel`."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy

from tvgroup.data.labels import Labels
from tvgroup.data.panel import Effects, Panel


@dataclass(frozen=True)
class Prepared:
    panel: Panel
    labels: Labels
    cautions: tuple[str, ...]
    design: Any

    def check_factor_identified(self) -> None:
        return None


def prepare(
    formula: str,
    data: Any,
    entity: Any = None,
    time: Any = None,
    *,
    common: Any = None,
    missing: str = "drop",
    env: Any = None,
) -> Prepared:
    rows = data.index
    if entity is None:
        entity, time = rows.names
        data = data.reset_index()
    unit, entities = pd.factorize(data[entity], sort=True)
    period, periods = pd.factorize(data[time], sort=True)

    def lag(x: Any, k: int = 1) -> Any:
        grid = np.full((len(entities), len(periods) + k), np.nan)
        grid[unit, period + k] = x
        return grid[unit, period]

    names = {"lag": lag, "diff": lambda x, k=1: x - lag(x, k), "np": np, "log": np.log}
    scope = patsy.EvalEnvironment([names]).with_outer_namespace(env.namespace if env else {})
    parsed = patsy.ModelDesc.from_formula(formula)
    terms = {term.name(): term for term in parsed.rhs_termlist}
    effects = Effects(
        *(bool(terms.pop(n, 0)) for n in ("Intercept", "EntityEffects", "TimeEffects"))
    )
    common = tuple([common] if isinstance(common, str) else common or ())
    grouped = tuple(name for name in terms if name not in common)
    outcome = parsed.lhs_termlist[0].name()
    values = np.array(
        [scope.eval(c, inner_namespace=data) for c in (outcome, *grouped, *common)], dtype=float
    )
    used = np.isfinite(values).all(axis=0)
    kept_units, kept_periods = np.unique(unit[used]), np.unique(period[used])
    unit = np.where(used, np.searchsorted(kept_units, unit), -1)
    period = np.where(used, np.searchsorted(kept_periods, period), -1)
    grid = np.zeros((len(values), len(kept_units), len(kept_periods)))
    grid[:, unit[used], period[used]] = values[:, used]
    mask = np.zeros(grid.shape[1:], bool)
    mask[unit[used], period[used]] = True
    panel = Panel(grid[0], grid[1 : 1 + len(grouped)], grid[1 + len(grouped) :], mask, effects)
    labels = Labels(
        formula,
        outcome,
        grouped,
        common,
        entities[kept_units].rename(entity),
        periods[kept_periods].rename(time),
        rows,
        unit,
        period,
    )
    return Prepared(panel, labels, (), None)
