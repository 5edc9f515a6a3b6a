"""Small pieces of English."""

from __future__ import annotations

from collections.abc import Iterable


def plural(count: int, noun: str) -> str:
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def listed(entries: Iterable[object], most: int = 8) -> str:
    """The first few entries, and how many more there are."""
    texts = [str(entry) for entry in entries]
    more = f" and {len(texts) - most:,} more" if len(texts) > most else ""
    return ", ".join(texts[:most]) + more
