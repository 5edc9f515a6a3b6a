"""A progress bar that shows where someone is watching and stays out of logs."""

from __future__ import annotations

import sys
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Protocol

# Work that ends sooner than this shows no bar, unless one was asked for.
_QUIET_SECONDS = 2.0


class Progress(Protocol):
    def update(self, n: int = 1) -> object: ...


class _Silent:
    def update(self, n: int = 1) -> None:
        """Count nothing."""


@contextmanager
def progress_bar(total: int | None, description: str, progress: bool | None) -> Iterator[Progress]:
    """With `progress` None, show a bar only in a terminal or notebook, and only for slow work."""
    automatic = progress is None
    if not (_is_watched() if automatic else progress):
        yield _Silent()
        return
    # The text bar needs no widgets, and notebooks draw it too.
    from tqdm import tqdm

    delay = _QUIET_SECONDS if automatic else 0
    with tqdm(total=total, desc=description, delay=delay, leave=False) as bar:
        yield bar


def _is_watched() -> bool:
    ipython = sys.modules.get("IPython")
    in_notebook = ipython is not None and hasattr(ipython.get_ipython(), "kernel")
    return in_notebook or bool(getattr(sys.stderr, "isatty", bool)())
