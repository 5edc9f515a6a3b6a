"""Time labels."""

from __future__ import annotations

import pandas as pd

from tvgroup._errors import TVGroupError


def period_text(periods: pd.Index) -> list[str]:
    """Short labels for messages, summaries and axes."""
    return [str(label) for label in periods.astype(str)]


def locate_period(label: object, periods: pd.Index) -> int:
    """The position of `label` in `periods`."""
    texts = period_text(periods)
    if str(label) in texts:
        return texts.index(str(label))
    if label in list(periods):
        return list(periods).index(label)
    raise TVGroupError(f"{label!r} is not a period of the sample, {texts[0]} to {texts[-1]}.")
