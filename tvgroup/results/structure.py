"""The results' regimes, groups and factors."""

from __future__ import annotations

from collections.abc import Hashable

import numpy as np
import pandas as pd

from tvgroup._errors import TVGroupError
from tvgroup._typing import Floats
from tvgroup._validate import as_flag
from tvgroup.results.indexes import crossed, numbered
from tvgroup.results.record import Record


class StructureViews:
    """Part of `PanelIFEGroupBreakResults`."""

    _record: Record

    @property
    def entities(self) -> pd.Index:
        """The units' labels."""
        return self._record.entities()

    @property
    def periods(self) -> pd.Index:
        """The periods' labels, in time order."""
        return self._record.periods()

    @property
    def n_breaks(self) -> int:
        """The number of breaks."""
        return len(self._record.estimate.breaks)

    @property
    def break_dates(self) -> list[Hashable]:
        """The last period of each earlier regime, in the data's own labels."""
        return self._record.labels.periods[[b - 1 for b in self._record.estimate.breaks]].tolist()

    @property
    def regimes(self) -> pd.DataFrame:
        """Indexed from 1, with the columns `start`, `end` and `n_periods`."""
        periods, spans = self._record.periods(), self._record.spans
        columns = {
            "start": periods[[span.start for span in spans]],
            "end": periods[[span.stop - 1 for span in spans]],
            "n_periods": [span.stop - span.start for span in spans],
        }
        return pd.DataFrame(columns, index=self._regime_index())

    @property
    def n_groups(self) -> tuple[int, ...]:
        """The number of groups in each regime."""
        return tuple(grouping.n_groups for grouping in self._record.estimate.groupings)

    @property
    def groups(self) -> pd.DataFrame:
        """Units by regimes (columns 1, 2, ...); <NA> for a unit with too little data.

        Estimated groups are numbered from 1 within each regime, in ascending order of their
        uncorrected slopes. Groups that were given keep their labels.
        """
        record = self._record
        columns = {
            regime + 1: record.group_labels[regime].array.take(grouping.labels, allow_fill=True)
            for regime, grouping in enumerate(record.estimate.groupings)
        }
        return pd.DataFrame(columns, index=record.entities()).rename_axis(columns="regime")

    @property
    def group_sizes(self) -> pd.Series:
        """The number of units, by (regime, group)."""
        groups = self._record.groups
        keys = [(group.regime, group.label) for group in groups]
        index = pd.MultiIndex.from_tuples(keys, names=["regime", "group"])
        return pd.Series([len(group.units) for group in groups], index=index, name="n_units")

    @property
    def membership_probabilities(self) -> pd.DataFrame:
        """Indexed by (regime, unit), with a column for each group label.

        Rows sum to one, and are NaN for a unit without a group. A label that a regime does not
        use has probability zero there. Given groups and ``method="paper"`` have only 0 and 1.
        """
        record = self._record
        labels = list(dict.fromkeys(group.label for group in record.groups))
        values = np.zeros((len(record.spans), len(record.labels.entities), len(labels)))
        for regime, grouping in enumerate(record.estimate.groupings):
            columns = [labels.index(label) for label in record.group_labels[regime].tolist()]
            values[regime][:, columns] = grouping.probabilities
            values[regime, grouping.labels < 0] = np.nan
        return self._by_regime_and_unit(values, pd.Index(labels, name="group", tupleize_cols=False))

    def transitions(self, regime: int = 1, normalize: bool = False) -> pd.DataFrame:
        """Count the units that go from each group of one regime to each group of the next.

        Parameters
        ----------
        regime : int
            The earlier regime, whose groups are the rows.
        normalize : bool
            Give shares of each row rather than counts.

        Returns
        -------
        DataFrame
            Of the units that have a group in both regimes.
        """
        record = self._record
        earlier = record.regime_position(regime)
        if earlier == self.n_breaks:
            remedy = f"give a regime from 1 to {earlier}" if earlier else "this fit has no break"
            raise TVGroupError(f"No regime follows regime {regime}: {remedy}.")
        before, after = record.estimate.groupings[earlier : earlier + 2]
        in_both = (before.labels >= 0) & (after.labels >= 0)
        counts = np.zeros((before.n_groups, after.n_groups), dtype=np.int64)
        np.add.at(counts, (before.labels[in_both], after.labels[in_both]), 1)
        rows, columns = (
            pd.Index(record.group_labels[r].tolist(), name=f"regime {r + 1}", tupleize_cols=False)
            for r in (earlier, earlier + 1)
        )
        table = pd.DataFrame(counts, index=rows, columns=columns)
        return table.div(table.sum(axis=1), axis=0) if as_flag("normalize", normalize) else table

    @property
    def unit_slopes(self) -> pd.DataFrame:
        """Each unit's own least-squares slopes, by (regime, unit); NaN where not identified."""
        slopes = np.array([grouping.unit_slopes for grouping in self._record.estimate.groupings])
        return self._by_regime_and_unit(slopes, pd.Index(self._record.labels.terms))

    def slope_paths(self) -> pd.DataFrame:
        """The slopes of each unit's group in each period, indexed by (unit, period)."""
        record = self._record
        paths = record.group_slopes().swapaxes(0, 1)[:, record.period_regimes]
        index = crossed(record.entities(), record.periods())
        return pd.DataFrame(paths.reshape(len(index), -1), index, list(record.labels.terms))

    @property
    def n_factors(self) -> int:
        """The number of factors, which is the same in every regime."""
        return self._record.estimate.nuisance.factors.shape[1]

    @property
    def factors(self) -> pd.DataFrame:
        """Periods by factors (columns 1, 2, ...), with F'F / T = I within each regime."""
        values, columns = self._record.estimate.nuisance.factors, numbered(self.n_factors, "factor")
        return pd.DataFrame(values, index=self._record.periods(), columns=columns, copy=True)

    @property
    def loadings(self) -> pd.DataFrame:
        """Indexed by (regime, unit), with a column for each factor; NaN without a group."""
        loadings = self._record.estimate.nuisance.loadings
        return self._by_regime_and_unit(loadings, numbered(self.n_factors, "factor"))

    def _regime_index(self) -> pd.Index:
        return numbered(len(self._record.spans), "regime")

    def _by_regime_and_unit(self, values: Floats, columns: pd.Index) -> pd.DataFrame:
        index = crossed(self._regime_index(), self._record.entities())
        return pd.DataFrame(values.reshape(len(index), len(columns)), index, columns, copy=True)
