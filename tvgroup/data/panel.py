"""The panel as arrays: all that the numerical code sees of the user's data."""

from __future__ import annotations

from dataclasses import dataclass, replace

import numpy as np

from tvgroup._typing import Bools, Floats, Ints


@dataclass(frozen=True)
class Effects:
    """The additive terms of the formula."""

    intercept: bool = False
    entity: bool = False
    time: bool = False

    @property
    def any(self) -> bool:
        return self.intercept or self.entity or self.time


@dataclass(frozen=True)
class Panel:
    """N units over T periods. Every array is zero in the cells that are not observed.

    Attributes
    ----------
    y : (N, T)
    x : (p, N, T)
        Regressors whose slopes differ by group and regime.
    common : (q, N, T)
        Regressors with one slope for all; q may be 0.
    mask : (N, T)
        True where the cell is observed.
    """

    y: Floats
    x: Floats
    common: Floats
    mask: Bools
    effects: Effects = Effects()

    @property
    def n_units(self) -> int:
        return self.y.shape[0]

    @property
    def n_periods(self) -> int:
        return self.y.shape[1]

    @property
    def n_slopes(self) -> int:
        return self.x.shape[0]

    def net_of(self, slopes: Floats) -> Floats:
        """The outcome less the regressors times each unit's slopes (N, p)."""
        fitted = np.einsum("jit,ij->it", self.x, slopes)
        return np.subtract(self.y, fitted, out=fitted)

    def periods(self, span: slice) -> Panel:
        """The same units over a run of periods."""
        return self._take((..., span))

    def units(self, rows: Ints | Bools) -> Panel:
        """Some of the units, or all of them in another order."""
        return self._take((..., rows, slice(None)))

    def keeping(self, cells: Bools) -> Panel:
        """The same grid, with only `cells` (broadcast to N x T) still observed."""
        if cells.all():
            return self
        return replace(
            self,
            y=self.y * cells,
            x=self.x * cells,
            common=self.common * cells,
            mask=self.mask & cells,
        )

    def _take(self, index: tuple) -> Panel:
        # Copies are contiguous, which the matrix products downstream rely on for speed.
        y, x, common, mask = (a[index].copy() for a in (self.y, self.x, self.common, self.mask))
        return Panel(y, x, common, mask, self.effects)
