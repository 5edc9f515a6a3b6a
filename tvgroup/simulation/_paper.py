"""The twelve designs of Wang, Phillips and Su."""

from __future__ import annotations

import numpy as np
from numpy.random import Generator

from tvgroup._typing import Floats
from tvgroup._validate import as_choice, as_count
from tvgroup.simulation import _parts as parts
from tvgroup.simulation._truth import Simulation

PAPER_DESIGNS = tuple(f"{family}.{case}" for family in "1234" for case in "123")
_DYNAMIC = "4"


def paper_design(
    name: str,
    n_units: int = 100,
    n_periods: int = 100,
    *,
    seed: int = 0,
    n_breaks: int = 1,
    missing: float = 0.0,
    late_entry: float = 0.0,
) -> Simulation:
    """Draw a panel from one of the paper's twelve designs.

    Every design has two regressors that are uniform on (-2, 2), and one standard normal factor
    with standard normal loadings. It starts with two equal groups, with slopes 0.1 and 0.9.

    Parameters
    ----------
    name : str
        "1.1" to "4.3". The first digit gives the errors: 1 standard normal; 2 normal with
        variances uniform on (0.5, 1); 3 AR(0.2) from standard normal shocks; 4 normal with
        variance 0.5, with ``x1`` the lagged outcome, whose slopes run to 0.7 rather than 0.9.
        The second gives the break: 1 the slopes halve; 2 the memberships are redrawn; 3 they are
        redrawn into three groups (40%, 30%, 30%), the new one midway between the others.
    n_units, n_periods : int
    seed : int
    n_breaks : {0, 1, 2, 3}
        One break falls between 0.4 T and 0.6 T. With none, the first regime lasts throughout.
        With more, the design's two regimes alternate, memberships that change are redrawn at
        every break, and each regime has at least 35 periods in 160.
    missing : float
        The chance that a row is left out. A lagged outcome stays known in the next row.
    late_entry : float
        The share of units that enter late, at random within the first quarter of the sample.

    Returns
    -------
    Simulation
    """
    family, case = as_choice("name", name, PAPER_DESIGNS).split(".")
    n_units = as_count("n_units", n_units, least=4)
    n_periods = as_count("n_periods", n_periods, least=parts.LEAST_PERIODS)
    streams, shape = parts.Streams.from_seed(seed), (n_units, n_periods)
    breaks = parts.draw_breaks(streams.structure, n_breaks, n_periods, margin=0.4)
    structure = _structure(streams.structure, n_units, breaks, family, case)

    rng = streams.shocks
    x = rng.uniform(-2, 2, (2, *shape))
    factors, loadings = rng.standard_normal((n_periods, 1)), rng.standard_normal((n_units, 1))
    disturbance = parts.Disturbance(_errors(rng, shape, family), factors, loadings)
    if family == _DYNAMIC:
        slopes = structure.slope_matrices(n_periods)
        forcing = slopes[1] * x[1] + disturbance.total()
        x[0] = _lagged_outcome(rng.standard_normal(n_units), slopes[0], forcing)
    mask = parts.draw_mask(streams.gaps, shape, missing, late_entry)
    return parts.assemble(structure, x, disturbance, mask)


def _structure(
    rng: Generator, n_units: int, breaks: list[int], family: str, case: str
) -> parts.Structure:
    low, high = np.array([0.1, 0.1]), np.array([0.7 if family == _DYNAMIC else 0.9, 0.9])
    before = np.array([low, high])
    after = {"1": before / 2, "2": before, "3": np.array([low, (low + high) / 2, high])}[case]
    slopes = [after if regime % 2 else before for regime in range(len(breaks) + 1)]
    shares = {2: (0.5, 0.5), 3: (0.4, 0.3, 0.3)}
    labels = [parts.draw_labels(rng, n_units, shares[len(rows)]) for rows in slopes]
    return parts.Structure(breaks, [labels[0]] * len(slopes) if case == "1" else labels, slopes)


def _errors(rng: Generator, shape: tuple[int, int], family: str) -> Floats:
    shocks = rng.standard_normal(shape)
    if family == "2":
        return shocks * np.sqrt(rng.uniform(0.5, 1, shape))
    if family == "3":
        return parts.autoregression(shocks, 0.2) / np.sqrt(1 - 0.2**2)
    return shocks * np.sqrt(0.5) if family == _DYNAMIC else shocks


def _lagged_outcome(initial: Floats, persistence: Floats, forcing: Floats) -> Floats:
    lagged = np.empty_like(forcing)
    lagged[:, 0] = initial
    for t in range(forcing.shape[1] - 1):
        lagged[:, t + 1] = persistence[:, t] * lagged[:, t] + forcing[:, t]
    return lagged
