"""A design with the persistence, heavy tails and unequal scales of real panels."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np
from numpy.random import Generator

from tvgroup._errors import TVGroupError
from tvgroup._typing import Floats
from tvgroup._validate import as_count, as_number, as_sequence
from tvgroup.simulation import _parts as parts
from tvgroup.simulation._truth import Simulation

_SLOPES = ((0.0, 0.5), (0.9, -0.2), (0.9, 0.9), (0.0, -0.6))
_SINGLE_SLOPES = ((0.0,), (1.1,), (2.2,), (-1.1,))


def rough_design(
    n_units: int = 120,
    n_periods: int = 120,
    *,
    seed: int = 0,
    n_groups: int = 2,
    shares: Sequence[float] | None = None,
    n_regressors: int = 2,
    n_breaks: int = 1,
    change: str = "groups",
    shift: float = 0.1,
    n_factors: int = 2,
    factor_ar: float = 0.5,
    regressor_ar: float = 0.6,
    error_ar: float = 0.4,
    error_df: float = 5,
    factor_weight: float = 0.4,
    missing: float = 0.0,
    late_entry: float = 0.0,
) -> Simulation:
    """Draw a panel with persistent regressors and serially correlated, heavy-tailed errors.

    Every autoregression has variance 1. Loadings are N(1, 1). A regressor is an autoregression
    times a unit's scale, uniform on (0.7, 1.4), plus `factor_weight` times the factors, on which
    it loads with half the outcome's loadings plus N(0, 1). The error is an autoregression with
    Student t shocks times a unit's scale, uniform on (0.5, 1.3).

    Parameters
    ----------
    n_units, n_periods : int
    seed : int
    n_groups : {1, 2, 3, 4}
        The groups' slopes are the first of (0, 0.5), (0.9, -0.2), (0.9, 0.9) and (0, -0.6).
    shares : sequence of float, optional
        The groups' shares of the units, in that order. Equal by default.
    n_regressors : int
        With more than two, the pairs of slopes repeat, scaled to keep the groups about 1.1 apart.
        With one, the slopes are 0, 1.1, 2.2 and -1.1.
    n_breaks : {0, 1, 2, 3}
        One break falls between 0.3 T and 0.7 T. With more, each regime has at least 35 periods
        in 160.
    change : {"groups", "shift"}
        At each break the memberships are redrawn, or `shift` is added to every slope.
    shift : float
    n_factors : int
    factor_ar, regressor_ar, error_ar : float
        The autoregressive coefficients.
    error_df : float
        The degrees of freedom of the error's shocks; more than 2.
    factor_weight : float
    missing, late_entry : float
        As in `paper_design`.

    Returns
    -------
    Simulation
    """
    n_units = as_count("n_units", n_units, least=2)
    n_periods = as_count("n_periods", n_periods, least=parts.LEAST_PERIODS)
    n_factors = as_count("n_factors", n_factors)
    slopes = _slopes(n_groups, as_count("n_regressors", n_regressors, least=1))
    streams, shape = parts.Streams.from_seed(seed), (n_units, n_periods)
    breaks = parts.draw_breaks(streams.structure, n_breaks, n_periods, margin=0.3)
    structure = parts.draw_changes(
        streams.structure, n_units, breaks, slopes, _shares(shares, n_groups), change, shift
    )

    rng = streams.shocks
    factors = _persistent(rng.standard_normal((n_factors, n_periods)), "factor_ar", factor_ar)
    loadings = rng.normal(1, 1, (n_units, n_factors))
    errors = _persistent(_student_shocks(rng, shape, error_df), "error_ar", error_ar)
    errors *= rng.uniform(0.5, 1.3, (n_units, 1))
    x = _persistent(rng.standard_normal((n_regressors, *shape)), "regressor_ar", regressor_ar)
    x *= rng.uniform(0.7, 1.4, (n_regressors, n_units, 1))
    x_loadings = 0.5 * loadings + rng.standard_normal((n_regressors, n_units, n_factors))
    x += parts.as_real("factor_weight", factor_weight) * x_loadings @ factors
    mask = parts.draw_mask(streams.gaps, shape, missing, late_entry)
    return parts.assemble(structure, x, parts.Disturbance(errors, factors.T, loadings), mask)


def _slopes(n_groups: int, n_regressors: int) -> Floats:
    if as_count("n_groups", n_groups, least=1) > len(_SLOPES):
        raise TVGroupError(f"n_groups={n_groups} is too many: the design has 1 to {len(_SLOPES)}.")
    if n_regressors == 1:
        return np.array(_SINGLE_SLOPES[:n_groups])
    return np.array(_SLOPES[:n_groups])[:, np.arange(n_regressors) % 2] * np.sqrt(2 / n_regressors)


def _shares(shares: Sequence[float] | None, n_groups: int) -> list[float]:
    if shares is None:
        return [1 / n_groups] * n_groups
    values = [as_number("shares", share) for share in as_sequence(shares) or []]
    if len(values) != n_groups or abs(sum(values) - 1) > 1e-8:
        raise TVGroupError(
            f"shares={shares!r} is not valid: give one share for each of the {n_groups} groups, "
            "with a sum of 1."
        )
    return values


def _persistent(shocks: Floats, name: str, coefficient: float) -> Floats:
    return parts.autoregression(shocks, parts.as_real(name, coefficient, -0.999, 0.999))


def _student_shocks(rng: Generator, shape: tuple[int, int], df: float) -> Floats:
    if as_number("error_df", df) <= 2:
        raise TVGroupError(f"error_df={df!r} leaves the errors no variance: give more than 2.")
    return rng.standard_t(df, shape) * np.sqrt((df - 2) / df)
