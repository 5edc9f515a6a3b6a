"""The reference distribution of a t-ratio."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np
from scipy import special

from tvgroup._typing import Floats
from tvgroup._validate import as_number


@dataclass(frozen=True)
class Tails:
    """Student's t with `df` degrees of freedom, or the normal when `df` is None."""

    df: int | None

    @property
    def letter(self) -> str:
        return "z" if self.df is None else "t"

    def pvalues(self, ratios: Floats) -> Floats:
        """Two-sided."""
        lower = -np.abs(ratios)
        return 2 * (special.ndtr(lower) if self.df is None else special.stdtr(self.df, lower))

    def intervals(self, estimates: Floats, errors: Floats, alpha: float) -> Floats:
        """(n, 2) lower and upper bounds at level 1 - alpha."""
        tail = as_number("alpha", alpha, below=1) / 2
        reach = -(special.ndtri(tail) if self.df is None else special.stdtrit(self.df, tail))
        return np.column_stack([estimates - reach * errors, estimates + reach * errors])


def standard_errors(variances: Floats) -> Floats:
    return np.sqrt(np.where(variances >= 0, variances, np.nan))


def t_ratios(estimates: Floats, errors: Floats) -> Floats:
    # An exact fit has zero standard errors.
    with np.errstate(divide="ignore", invalid="ignore"):
        return estimates / errors
