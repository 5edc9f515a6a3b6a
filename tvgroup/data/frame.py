"""Finding columns in whatever table the user brings."""

from __future__ import annotations

import unicodedata
from collections.abc import Hashable, Mapping
from typing import Any

import pandas as pd

from tvgroup._errors import TVGroupError
from tvgroup.data.text import nearest

_NAMES_SHOWN = 12


class Table:
    """Read-only access by name to the columns and index levels of a frame."""

    def __init__(self, data: Any) -> None:
        self.frame = _as_frame(data)
        levels = [name for name in self.frame.index.names if name is not None]
        self.names: list[Hashable] = [*self.frame.columns, *levels]
        self._loose_names = {_loose(name): name for name in reversed(self.names)}

    def __len__(self) -> int:
        return len(self.frame)

    def __contains__(self, name: object) -> bool:
        return _loose(name) in self._loose_names

    def column(self, name: Any) -> pd.Series:
        """A column or index level, indexed by position."""
        if name not in self:
            raise self.unknown(name)
        if name not in self.names:
            name = self._loose_names[_loose(name)]
        if name not in self.frame.columns:
            return self.level(self.frame.index.names.index(name), name)
        column = self.frame[name]
        if column.ndim > 1:
            raise TVGroupError(
                f"The data have {column.shape[1]} columns named {name!r}. Keep one of them."
            )
        return _by_position(column, name)

    def level(self, position: int, default_name: Hashable) -> pd.Series:
        """A level of the index, indexed by position."""
        values = self.frame.index.get_level_values(position)
        return _by_position(values, default_name if values.name is None else values.name)

    def keys(self, entity: Any, time: Any) -> tuple[pd.Series, pd.Series]:
        """Each row's unit and period, from the named columns or else from the index."""
        if entity is not None and time is not None:
            if _loose(entity) == _loose(time):
                raise TVGroupError(
                    f"entity and time are both {entity!r}. Name the column of units as entity "
                    "and the column of periods as time."
                )
            return self.column(entity), self.column(time)
        index = self.frame.index
        if entity is None and time is None and index.nlevels == 2:
            return self._index_keys()
        given = time if entity is None else entity
        others = [level for level, name in enumerate(index.names) if name not in (None, given)]
        if given is not None and len(others) == 1:
            other = self.level(others[0], None)
            return (other, self.column(time)) if entity is None else (self.column(entity), other)
        raise TVGroupError(
            "Say which columns hold the units and the periods, as in entity='state', "
            f"time='year', or give the data an (entity, time) MultiIndex. {self._contents()}"
        )

    def unknown(self, name: Any) -> TVGroupError:
        """The refusal of a name that is not a column."""
        close = nearest(str(name), map(str, self.names))
        if not close or len(self.names) == 1:
            return TVGroupError(f"The data have no column {name!r}. {self._contents()}")
        advice = f"Did you mean {' or '.join(map(repr, close))}?"
        if not close[0].isidentifier():
            advice += f" In a formula, write Q({close[0]!r})."
        return TVGroupError(f"The data have no column {name!r}. {advice}")

    def _index_keys(self) -> tuple[pd.Series, pd.Series]:
        units, periods = self.level(0, "entity"), self.level(1, "time")
        if _holds_dates(units) and not _holds_dates(periods):
            raise TVGroupError(
                f"The index must be (entity, time), but its first level, {units.name!r}, holds "
                "the dates. Pass data.swaplevel(), or name the levels with entity= and time=."
            )
        return units, periods

    def _contents(self) -> str:
        shown = ", ".join(map(repr, self.names[:_NAMES_SHOWN]))
        text = f"The columns are {shown}{', ...' if len(self.names) > _NAMES_SHOWN else ''}."
        if len(self.names) == 1 or any(str(name).startswith("Unnamed: 1") for name in self.names):
            text += " If they came from read_csv, check its sep= and skiprows=."
        return text


def _as_frame(data: Any) -> pd.DataFrame:
    if not isinstance(data, pd.DataFrame):
        data = _convert(data)
    if data.columns.nlevels > 1:
        raise TVGroupError(
            "The data have several levels of column names. Reshape them to one row per unit and "
            "period, with one name per column (DataFrame.stack does this)."
        )
    if data.empty:
        raise TVGroupError("The data are empty. Pass a frame with one row per unit and period.")
    return data


def _convert(data: Any) -> pd.DataFrame:
    if isinstance(getattr(data, "dataframe", None), pd.DataFrame):  # linearmodels' PanelData
        return data.dataframe
    try:
        if hasattr(data, "to_pandas"):  # polars, Arrow
            return pd.DataFrame(data.to_pandas())
        if isinstance(data, Mapping) or getattr(getattr(data, "dtype", None), "names", None):
            return pd.DataFrame(data)
    except (ImportError, TypeError, ValueError) as error:
        raise TVGroupError(
            f"The data could not be made into a pandas DataFrame ({error}). Convert them first."
        ) from error
    raise TVGroupError(
        f"data must be a DataFrame with one row per unit and period, not {type(data).__name__}. "
        "To use a file, read it first, with pd.read_csv for example."
    )


def _loose(name: object) -> str:
    """A name as Python reads it in a formula, without stray spaces or a byte-order mark."""
    return unicodedata.normalize("NFKC", str(name)).strip(" \t\r\n\ufeff")


def _by_position(values: pd.Series | pd.Index, name: Hashable) -> pd.Series:
    if isinstance(values.dtype, pd.SparseDtype) or values.dtype == "float16":
        return pd.Series(values.tolist(), name=name)
    return pd.Series(values.array, name=name, dtype=values.dtype, copy=False)


def _holds_dates(values: pd.Series) -> bool:
    return values.dtype.kind == "M" or isinstance(values.dtype, pd.PeriodDtype)
