"""Linear constraints on named coefficients, from text or arrays."""

from __future__ import annotations

import re
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd
import patsy

from tvgroup._errors import TVGroupError
from tvgroup._typing import Floats
from tvgroup.data.text import listing, nearest
from tvgroup.results.spelling import as_named, respaced


@dataclass(frozen=True)
class Constraints:
    """``weights @ params = values``."""

    names: tuple[str, ...]
    weights: Floats  # (k, P)
    values: Floats  # (k,)

    def in_words(self) -> list[str]:
        return [
            f"{_combination(row, self.names)} = {value + 0.0:g}"
            for row, value in zip(self.weights, self.values, strict=True)
        ]


def read_constraints(given: Any, names: tuple[str, ...]) -> Constraints:
    try:
        weights, values = _parse(given, names)
        if not (np.isfinite(weights).all() and np.isfinite(values).all()):
            raise ValueError("not every number is finite")
        if len(weights) == 0 or not weights.any(axis=1).all():
            raise ValueError("each constraint must involve a coefficient")
    except (patsy.PatsyError, ValueError, TypeError, ArithmeticError) as error:
        shown = repr(given) if isinstance(given, str) else "the constraints"
        raise TVGroupError(
            f"Cannot read {shown}: {_reason(error, names)}. Write linear constraints such as "
            f"'{names[0]} = 0', or give a matrix with a column for each name in `params`: "
            f"{listing(names)}."
        ) from None
    return Constraints(names, weights, values)


def _reason(error: Exception, names: tuple[str, ...]) -> str:
    if not isinstance(error, patsy.PatsyError):
        return str(error)
    if "unrecognized token" not in error.message:
        return error.message
    # patsy points at the first character that it cannot place, which may be inside the word.
    text, start = error.origin.code, error.origin.start
    word = next(m[0] for m in re.finditer(r"[^\s=,+*/-]+", text) if m.end() > start)
    close = nearest(word, names)
    return f"no coefficient is called {word}" + (f" (nearest: {listing(close)})" if close else "")


def _parse(given: Any, names: tuple[str, ...]) -> tuple[Floats, Floats]:
    if isinstance(given, list | tuple) and all(isinstance(entry, str) for entry in given):
        given = ", ".join(given)
    if isinstance(given, str):
        if not given.strip():
            raise ValueError("there are none")
        given = respaced(given, names)
    elif isinstance(given, tuple) and len(given) == 2 and np.ndim(given[0]) > 0:
        return _from_arrays(given[0], given[1], names)
    elif isinstance(given, Mapping):
        given = {as_named(name, names): value for name, value in given.items()}
    else:
        return _from_arrays(given, 0.0, names)
    with np.errstate(all="ignore"):
        parsed = patsy.DesignInfo(list(names)).linear_constraint(given)
    return parsed.coefs, parsed.constants.ravel()


def _from_arrays(matrix: Any, targets: Any, names: tuple[str, ...]) -> tuple[Floats, Floats]:
    weights = np.atleast_2d(np.asarray(_by_name(matrix, names), dtype=float))
    values = np.asarray(targets, dtype=float).ravel()
    if weights.shape[1:] != (len(names),):
        raise ValueError(f"the matrix has shape {weights.shape}, for {len(names)} coefficients")
    if len(values) not in (1, len(weights)):
        raise ValueError(f"there are {len(values)} values for {len(weights)} constraints")
    return weights, np.broadcast_to(values, len(weights))


def _by_name(matrix: Any, names: tuple[str, ...]) -> Any:
    """Labelled weights go by their labels, whatever their order."""
    frame = matrix.to_frame().T if isinstance(matrix, pd.Series) else matrix
    if not isinstance(frame, pd.DataFrame) or isinstance(frame.columns, pd.RangeIndex):
        return matrix
    if unknown := [label for label in frame.columns if label not in names]:
        raise ValueError(f"no coefficient is called {listing(unknown)}")
    return frame.reindex(columns=list(names), fill_value=0.0)


def _combination(weights: Floats, names: tuple[str, ...]) -> str:
    parts = []
    for position in np.flatnonzero(weights):
        size = abs(weights[position])
        sign = "-" if weights[position] < 0 else "+"
        parts.append(f"{sign} {'' if size == 1 else f'{size:g} '}{names[position]}")
    return " ".join(parts).removeprefix("+ ")
