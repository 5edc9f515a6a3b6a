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
from tvgroup.results.display.wording import listed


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
    except (patsy.PatsyError, ValueError, TypeError, ArithmeticError) as error:
        reason = getattr(error, "message", str(error))
        shown = repr(given) if isinstance(given, str) else "the constraints"
        raise TVGroupError(
            f"Cannot read {shown}: {reason}. Write linear constraints such as "
            f"'{names[0]} = 0', or give a matrix with a column for each of the {len(names)} "
            f"coefficients: {listed(names, most=12)}."
        ) from None
    return Constraints(names, weights, values)


def _parse(given: Any, names: tuple[str, ...]) -> tuple[Floats, Floats]:
    is_pair = isinstance(given, tuple) and len(given) == 2 and not isinstance(given[0], str)
    if is_pair:
        given = (_by_name(given[0], names), given[1])
    elif isinstance(given, str):
        given = _respaced(given, names)
    elif isinstance(given, list | tuple) and all(isinstance(entry, str) for entry in given):
        given = _respaced(", ".join(given), names)
    elif not isinstance(given, Mapping):
        given = (_by_name(given, names), 0.0)
    if isinstance(given, tuple):
        weights = np.atleast_2d(np.asarray(given[0], dtype=float))
        values = np.asarray(given[1], dtype=float).ravel()
        if weights.ndim != 2 or weights.shape[1] != len(names):
            raise ValueError(f"the matrix has shape {weights.shape}")
        if len(values) not in (1, len(weights)):
            raise ValueError(f"there are {len(values)} values for {len(weights)} constraints")
        values = np.broadcast_to(values, len(weights))
    else:
        with np.errstate(all="ignore"):
            parsed = patsy.DesignInfo(list(names)).linear_constraint(given)
        weights, values = parsed.coefs, parsed.constants.ravel()
    if not (np.isfinite(weights).all() and np.isfinite(values).all()):
        raise ValueError("not every number is finite")
    if len(weights) == 0 or not weights.any(axis=1).all():
        raise ValueError("each constraint must involve a coefficient")
    return weights, values


def _by_name(matrix: Any, names: tuple[str, ...]) -> Any:
    """Labelled weights go by their labels, whatever their order."""
    frame = matrix.to_frame().T if isinstance(matrix, pd.Series) else matrix
    if not isinstance(frame, pd.DataFrame) or isinstance(frame.columns, pd.RangeIndex):
        return matrix
    if unknown := [label for label in frame.columns if label not in names]:
        raise ValueError(f"no coefficient is called {listed(unknown)}")
    return frame.reindex(columns=list(names), fill_value=0.0)


def _respaced(text: str, names: tuple[str, ...]) -> str:
    """Let ``lag(x,2)`` stand for ``lag(x, 2)``."""
    for name in names:
        if ", " in name:
            pattern = r"\s*,\s*".join(re.escape(part) for part in name.split(", "))
            text = re.sub(pattern, name.replace("\\", r"\\"), text)
    return text


def _combination(weights: Floats, names: tuple[str, ...]) -> str:
    parts = []
    for position in np.flatnonzero(weights):
        size = abs(weights[position])
        sign = "-" if weights[position] < 0 else "+"
        parts.append(f"{sign} {'' if size == 1 else f'{size:g} '}{names[position]}")
    return " ".join(parts).removeprefix("+ ")
