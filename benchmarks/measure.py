"""Timing and memory, and the row that a comparison adds to the table."""

from __future__ import annotations

import time
import tracemalloc
from collections.abc import Callable
from dataclasses import dataclass

# A run slower than this is not repeated: its noise is small beside its length.
_LONG_SECONDS = 10.0


@dataclass(frozen=True, kw_only=True)
class Comparison:
    what: str
    on: str
    ratio: float
    detail: str
    at_most: float | None = None
    at_least: float | None = None

    def cells(self) -> list[str]:
        if self.at_most is not None:
            target, met = f"at most {self.at_most:g}", self.ratio <= self.at_most
        else:
            assert self.at_least is not None
            target, met = f"at least {self.at_least:g}", self.ratio >= self.at_least
        ratio = f"{self.ratio:.3g}" if self.ratio < 100 else f"{self.ratio:,.0f}"
        return [self.what, self.on, target, ratio, "yes" if met else "**no**", self.detail]


def best_times(repeats: int, *tasks: Callable[[], object]) -> list[float]:
    """Each task's least CPU time. They take turns, so that a busy spell slows all alike."""
    best = [float("inf")] * len(tasks)
    for repeat in range(repeats):
        for k, task in enumerate(tasks):
            if repeat == 0 or best[k] < _LONG_SECONDS:
                start = time.process_time()
                task()
                best[k] = min(best[k], time.process_time() - start)
    return best


def peak_bytes(task: Callable[[], object]) -> int:
    """The most that Python and numpy held at once. LAPACK's own workspace is not seen."""
    tracemalloc.start()
    try:
        task()
        return tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()


def seconds(value: float) -> str:
    return f"{1000 * value:.3g} ms" if value < 1 else f"{value:.3g} s"


def megabytes(value: float) -> str:
    return f"{value / 1e6:,.1f} MB"
