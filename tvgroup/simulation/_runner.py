"""The public Monte Carlo runner."""

from __future__ import annotations

import inspect
import os
import warnings
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from numbers import Integral
from pathlib import Path
from typing import Any

import pandas as pd

from tvgroup._errors import TVGroupError, TVGroupWarning
from tvgroup._validate import as_count, as_flag
from tvgroup.simulation._draws import attempt, run_draws
from tvgroup.simulation._journal import Row
from tvgroup.simulation._score import score_fit


def monte_carlo(
    design: Callable[..., Any],
    draws: int = 1000,
    *,
    fit: Mapping[str, Any] | Callable[[Any], Any] | None = None,
    score: Callable[[Any, Any], Mapping[str, Any]] = score_fit,
    seed: int = 0,
    path: str | os.PathLike[str] | None = None,
    n_jobs: int | None = None,
    progress: bool | None = None,
) -> pd.DataFrame:
    """Draw many panels, fit each, and score the fits.

    The result is the same for any number of workers and any joblib backend, and whether or not
    the run was interrupted. Each draw uses one BLAS thread. The fits' warnings are not shown:
    the default score counts them.

    Parameters
    ----------
    design : callable
        Takes ``seed`` and returns a `Simulation`, such as ``partial(paper_design, "1.3")``. With
        your own `fit` and `score` it may return anything.
    draws : int
    fit : dict or callable, optional
        Arguments of `PanelIFEGroupBreak.fit`, or a function from the simulation to its results.
    score : callable
        Takes the simulation and the results, and returns a dict of numbers or strings. By
        default `score_fit`.
    seed : int
        Fixes the seed of every draw. Runs that share it see the same panels.
    path : str or path, optional
        A file to which each draw is saved as it ends. The same call resumes from it, and a call
        with more `draws` extends it. A file from other settings is refused.
    n_jobs : int, optional
        The number of workers, -1 for all cores. By default that of ``joblib.parallel_config``,
        which is one unless you change it.
    progress : bool, optional
        By default a bar shows in a terminal or notebook.

    Returns
    -------
    DataFrame
        A row for each draw: ``draw`` (from 0), ``seed`` (what `design` was given), ``error``
        (missing unless the draw failed), then the measures, with True and False as 1 and 0.

    Warns
    -----
    TVGroupWarning
        If any draw failed.
    """
    task = _Draw(design, {} if fit is None else fit, score)
    _check_workers(n_jobs)
    if not isinstance(path, str | os.PathLike | None):
        raise TVGroupError(f"path={path!r} is not valid: give the name of a file, or None.")
    frame = run_draws(
        task,
        as_count("draws", draws, least=1),
        seed=as_count("seed", seed),
        settings=vars(task),
        path=None if path is None else Path(path).expanduser(),
        n_jobs=n_jobs,
        progress=None if progress is None else as_flag("progress", progress),
    )
    errors = frame["error"].dropna()
    if len(errors):
        message = (
            f"{len(errors)} of {draws} draws failed, so averages over the rest may mislead. See "
            f"the column 'error'. The first was draw {errors.index[0]}: {errors.iloc[0]}"
        )
        warnings.warn(message, TVGroupWarning, stacklevel=2)
    return frame


@dataclass(frozen=True)
class _Draw:
    design: Callable[..., Any]
    fit: Mapping[str, Any] | Callable[[Any], Any]
    score: Callable[[Any, Any], Mapping[str, Any]]

    def __post_init__(self) -> None:
        if not callable(self.design):
            raise TVGroupError(
                f"`design` is a {type(self.design).__name__}: give a function of the seed, such "
                "as functools.partial(paper_design, '1.3')."
            )
        _takes_seed_by_name(self.design)
        if not callable(self.score):
            raise TVGroupError(
                f"score={self.score!r} is not valid: give a function of the simulation and the "
                "results."
            )
        if not callable(self.fit):
            _check_fit_options(self.fit)

    def __call__(self, seed: int) -> list[Row]:
        return [attempt(self._measure, seed)]

    def _measure(self, seed: int) -> Mapping[str, Any]:
        draw = self.design(seed=seed) if _takes_seed_by_name(self.design) else self.design(seed)
        if callable(self.fit):
            return self.score(draw, self.fit(draw))
        return self.score(draw, draw.model().fit(**{"progress": False, **self.fit}))


def _takes_seed_by_name(design: Callable[..., Any]) -> bool:
    try:
        signature = inspect.signature(design)
    except ValueError:  # compiled functions need not have one
        return False
    by_name = any(
        parameter.kind is parameter.VAR_KEYWORD
        or (parameter.name == "seed" and parameter.kind is not parameter.POSITIONAL_ONLY)
        for parameter in signature.parameters.values()
    )
    try:
        signature.bind(seed=0) if by_name else signature.bind(0)
    except TypeError as error:
        raise TVGroupError(
            f"`design` cannot be called with a seed alone ({error}). Fix its other arguments "
            "with functools.partial."
        ) from None
    return by_name


def _check_fit_options(options: object) -> None:
    from tvgroup.model import PanelIFEGroupBreak

    if not isinstance(options, Mapping):
        raise TVGroupError(
            f"fit={options!r} is not valid: give a dict such as {{'method': 'paper'}}, or a "
            "function of the simulation."
        )
    known = list(inspect.signature(PanelIFEGroupBreak.fit).parameters)[1:]
    for name in options:
        if name not in known:
            raise TVGroupError(f"fit() has no argument {name!r}: choose from {', '.join(known)}.")


def _check_workers(n_jobs: object) -> None:
    if n_jobs is not None and (
        isinstance(n_jobs, bool) or not isinstance(n_jobs, Integral) or not n_jobs
    ):
        raise TVGroupError(
            f"n_jobs={n_jobs!r} is not valid: give a number of workers, or -1 for all cores."
        )
