"""A digest of a run's settings that is the same in every process.

Pickles will not do: they name a function without its code, or hold details of the process.
"""

from __future__ import annotations

import hashlib
import inspect
from collections.abc import Mapping
from dataclasses import fields, is_dataclass
from functools import partial
from pathlib import PurePath
from pickle import PicklingError
from types import CodeType, FunctionType, MethodType, ModuleType
from typing import Any

import joblib
import numpy as np
import pandas as pd

_PLAIN = (type(None), bool, int, float, complex, str, bytes, range, PurePath, np.generic)


def fingerprint(value: object) -> str:
    return hashlib.sha256(repr(_describe(value, ())).encode()).hexdigest()[:16]


def _describe(value: Any, parents: tuple[object, ...]) -> object:
    if isinstance(value, _PLAIN):
        return repr(value)
    if any(value is parent for parent in parents):
        return "cycle"
    label, contents = _take_apart(value)
    described = [_describe(part, (*parents, value)) for part in contents]
    return label, sorted(described, key=repr) if label == "unordered" else described


def _take_apart(value: Any) -> tuple[str, list[Any]]:
    name = type(value).__qualname__
    if isinstance(value, list | tuple):
        return "sequence", list(value)
    if isinstance(value, Mapping | set | frozenset):
        return "unordered", list(value.items() if isinstance(value, Mapping) else value)
    if isinstance(value, pd.DataFrame | pd.Series | pd.Index):
        columns = [str(column) for column in getattr(value, "columns", [])]
        return name, [columns, pd.util.hash_pandas_object(value).to_numpy()]
    if isinstance(value, np.ndarray):
        return name, [value.tolist() if value.dtype == object else joblib.hash(value)]
    if isinstance(value, partial):
        return name, [value.func, value.args, value.keywords]
    if isinstance(value, MethodType):
        return name, [value.__func__, value.__self__]
    if isinstance(value, FunctionType):
        return name, _function_parts(value)
    if isinstance(value, CodeType):
        return name, [value.co_code, value.co_consts, value.co_names]
    if isinstance(value, ModuleType | type):
        return value.__name__, []
    call = inspect.getattr_static(value, "__call__", None)
    return name, [call if isinstance(call, FunctionType) else None, _state(value)]


def _state(value: Any) -> object:
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    try:
        reduced = value.__reduce_ex__(4)
    except (TypeError, PicklingError):  # files, locks and the like hold no settings
        return None
    return reduced if isinstance(reduced, str) else reduced[1:3]


def _function_parts(function: FunctionType) -> list[Any]:
    """Its code and the values that it reads. The package's own code goes by its version."""
    if str(function.__module__).split(".")[0] == "tvgroup":
        return [function.__qualname__]
    scope = function.__globals__
    read = {name: scope[name] for name in _names(function.__code__) if name in scope}
    for name, value in read.items():
        if isinstance(value, FunctionType) and value.__globals__ is not scope:
            read[name] = value.__qualname__
    closure = [cell.cell_contents for cell in function.__closure__ or ()]
    return [function.__code__, function.__defaults__, function.__kwdefaults__, closure, read]


def _names(code: CodeType) -> set[str]:
    inner = (_names(constant) for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*inner)
