"""Run a task for many seeds, in parallel, saving each result as it arrives."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Generator, Iterator, Mapping
from contextlib import closing, contextmanager
from numbers import Real
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd
import scipy.linalg  # noqa: F401  Its BLAS can be limited to one thread only once it is loaded.
from joblib import Parallel, delayed, effective_n_jobs
from threadpoolctl import threadpool_limits

from tvgroup._errors import TVGroupError, TVGroupWarning
from tvgroup._progress import progress_bar
from tvgroup._version import __version__
from tvgroup.simulation._fingerprint import fingerprint
from tvgroup.simulation._journal import Journal, Row

Task: TypeAlias = Callable[[int], list[Row]]

_OWN_COLUMNS = ("draw", "seed", "error")


def run_draws(
    task: Task,
    draws: int,
    *,
    seed: int,
    settings: Mapping[str, object],
    path: Path | None,
    n_jobs: int | None,
    progress: bool | None,
    description: str = "Draws",
) -> pd.DataFrame:
    """The task's rows for each draw, in order. `settings` names all that the task depends on."""
    journal, done = None, {}
    if path is not None:
        digests = {name: fingerprint(value) for name, value in settings.items()}
        journal = Journal(path, {**digests, "seed": str(seed), "tvgroup version": __version__})
        done = journal.resume()
    # Consecutive seeds cannot collide, and do not depend on the number of draws.
    first = int(np.random.SeedSequence(seed).generate_state(1)[0])
    seeds = {draw: (first + draw) % 2**32 for draw in range(draws)}
    jobs = [delayed(_run_one)(task, draw, seeds[draw]) for draw in seeds if draw not in done]
    with (
        _draw_conditions(),  # here too, as workers that are threads share this process's state
        progress_bar(len(jobs), description, progress) as bar,
        closing(_as_finished(jobs, n_jobs)) as results,
    ):
        for draw, rows in results:
            if journal is not None:
                journal.append(draw, rows)
            done[draw] = rows
            bar.update()
    frame = pd.DataFrame(
        [{"draw": d, "seed": s, **row} for d, s in seeds.items() for row in done[d]]
    )
    return frame.astype({"error": "string"})


def attempt(measure: Callable[..., Mapping[str, Any]], *arguments: object) -> Row:
    """The measures as plain values, or else the error that stopped them."""
    try:
        return {"error": None, **_plain(measure(*arguments))}
    except Exception as error:
        return failure(error)


def failure(error: Exception) -> Row:
    return {"error": f"{type(error).__name__}: {error}"}


def _plain(measures: Mapping[str, Any]) -> Row:
    if not isinstance(measures, Mapping | pd.Series):
        raise TVGroupError(f"`score` returned a {type(measures).__name__}: return a dict.")
    row: Row = {}
    for name, value in measures.items():
        if not isinstance(name, str) or name in _OWN_COLUMNS:
            raise TVGroupError(
                f"`score` named a measure {name!r}: use strings other than {_OWN_COLUMNS}."
            )
        if isinstance(value, Real | np.bool_):
            row[name] = float(value)
        elif value is None or value is pd.NA:
            row[name] = np.nan
        elif isinstance(value, str):
            row[name] = str(value)
        else:
            raise TVGroupError(
                f"`score` returned a {type(value).__name__} for {name!r}: give a number or a "
                "string for each measure."
            )
    return row


def _run_one(task: Task, draw: int, seed: int) -> tuple[int, list[Row]]:
    with _draw_conditions():
        return draw, task(seed)


@contextmanager
def _draw_conditions() -> Iterator[None]:
    # One thread: workers do not fight, and sums are rounded alike for any number of workers.
    with threadpool_limits(1), warnings.catch_warnings():
        warnings.simplefilter("ignore", TVGroupWarning)
        yield


def _as_finished(jobs: list[Any], n_jobs: int | None) -> Generator[Any, None, None]:
    if not jobs:
        return
    try:
        parallel = Parallel(n_jobs=n_jobs, return_as="generator_unordered")
    except ValueError:
        # Some backends return only whole lists; short ones keep the saving frequent.
        size = 4 * effective_n_jobs(n_jobs)
        with Parallel(n_jobs=n_jobs) as parallel:
            for start in range(0, len(jobs), size):
                yield from parallel(jobs[start : start + size])
    else:
        yield from parallel(jobs)
