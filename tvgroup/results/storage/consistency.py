"""A check that the parts of a loaded record belong together."""

from __future__ import annotations

import numpy as np
from numpy.typing import ArrayLike

from tvgroup.results.record import Record


def check_consistent(record: Record) -> None:
    """Checksums catch damage in transit; this catches a file that was edited and zipped again."""
    estimate, labels = record.estimate, record.labels
    coefficients, nuisance = estimate.coefficients, estimate.nuisance
    n_units, n_periods, n_regimes = len(labels.entities), len(labels.periods), len(record.spans)
    n_params, n_factors = len(record.names), nuisance.factors.shape[1]
    expected: list[tuple[str, ArrayLike, tuple[int, ...]]] = [
        ("groups", [g.labels for g in estimate.groupings], (n_regimes, n_units)),
        ("coefficients", [coefficients.params, coefficients.bias], (2, n_params)),
        ("covariances", coefficients.cov, (n_params, n_params)),
        ("residuals", estimate.resid, (n_units, n_periods)),
        ("fitted values", estimate.fitted, (n_units, n_periods)),
        ("factors", nuisance.factors, (n_periods, n_factors)),
        ("loadings", nuisance.loadings, (n_regimes, n_units, n_factors)),
        ("rows", [labels.row_units, labels.row_periods], (2, len(labels.rows))),
    ]
    for name, values, shape in expected:
        if np.shape(values) != shape:
            raise ValueError(f"the {name} do not match the labels")
    if any(span.start >= span.stop for span in record.spans):
        raise ValueError("the breaks are not inside the sample")
