"""Checks of single arguments, with messages that say what would do."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from numbers import Integral, Real
from typing import Any

import numpy as np

from tvgroup._errors import TVGroupError


def as_count(name: str, value: object, *, least: int = 0, or_else: str = "") -> int:
    if isinstance(value, bool) or not isinstance(value, Integral) or int(value) < least:
        alternative = f", or {or_else}" if or_else else ""
        raise TVGroupError(
            f"{name}={value!r} is not valid: give a whole number of at least {least}{alternative}."
        )
    return int(value)


def as_number(name: str, value: object, *, below: float | None = None) -> float:
    """A positive, finite number."""
    limit = math.inf if below is None else below
    if isinstance(value, bool) or not isinstance(value, Real) or not 0 < float(value) < limit:
        wanted = "a positive number" if below is None else f"a number between 0 and {below}"
        raise TVGroupError(f"{name}={value!r} is not valid: give {wanted}.")
    return float(value)


def as_flag(name: str, value: object) -> bool:
    if not isinstance(value, bool | np.bool_):
        raise TVGroupError(f"{name}={value!r} is not valid: give True or False.")
    return bool(value)


def as_choice(name: str, value: object, choices: tuple[str, ...]) -> str:
    if not isinstance(value, str) or value not in choices:
        listed = ", ".join(repr(choice) for choice in choices)
        raise TVGroupError(f"{name}={value!r} is not valid: choose one of {listed}.")
    return str(value)


def as_sequence(value: object) -> list[Any] | None:
    """The entries of a list-like value, or None for a single value."""
    if isinstance(value, str | bytes | Mapping) or not isinstance(value, Iterable):
        return None
    return None if getattr(value, "ndim", 1) == 0 else list(value)
