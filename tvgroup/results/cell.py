"""One group of one regime, as results of its own."""

from __future__ import annotations

from collections.abc import Callable, Hashable
from typing import Any

import numpy as np

from tvgroup._errors import TVGroupError
from tvgroup._typing import Ints
from tvgroup.data.text import counted, listing
from tvgroup.results.coefficients import CoefficientView
from tvgroup.results.record import Group, Record


class CellResults(CoefficientView):
    """One column of a regression table: a group's slopes, then the common terms.

    Get it from ``results.cell(regime, group)``. It has the results' `params`, `bse`, `tvalues`,
    `pvalues`, `bias`, `conf_int`, `cov_params` and tests, under plain term names.
    """

    def __init__(self, record: Record, group: Group) -> None:
        self._record = record
        self._group = group

    @property
    def regime(self) -> int:
        """The regime's number, from 1."""
        return self._group.regime

    @property
    def group(self) -> Hashable:
        """The group's label."""
        return self._group.label

    @property
    def n_units(self) -> int:
        """The number of units in the group."""
        return len(self._group.units)

    @property
    def nobs(self) -> int:
        """The number of observations of the group's units in the regime."""
        resid = self._record.estimate.resid[self._group.units, self._record.spans[self.regime - 1]]
        return int(np.count_nonzero(~np.isnan(resid)))

    @property
    def default_model_infos(self) -> dict[str, Callable[[Any], str]]:
        """The rows that statsmodels' ``summary_col`` puts under the coefficients."""
        return {
            "Regime": lambda cell: str(cell.regime),
            "Group": lambda cell: str(cell.group),
            **super().default_model_infos,
        }

    @property
    def _positions(self) -> Ints:
        return np.array([*self._group.positions, *self._record.common_positions])

    @property
    def _names(self) -> tuple[str, ...]:
        return self._record.labels.terms + self._record.labels.common_terms

    def __repr__(self) -> str:
        size = counted(self.n_units, "unit")
        return f"<CellResults: regime {self.regime}, group {self.group}, {size}>"


def find_cell(record: Record, regime: int, label: Hashable) -> CellResults:
    groups = record.groups_of(regime)
    by_label = {group.label: group for group in groups}
    if isinstance(label, Hashable) and label in by_label:
        return CellResults(record, by_label[label])
    known = listing([repr(group.label) for group in groups])
    raise TVGroupError(f"Regime {regime} has no group {label!r}. Give one of its labels: {known}.")
