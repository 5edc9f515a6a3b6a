"""The pictures that come from the pages' examples."""

from __future__ import annotations

import re
from pathlib import Path

import matplotlib.pyplot as plt

from docs.tools.examples import ROOT, Run


def pictures_of(page: Path, run: Run, folder: Path) -> dict[Path, Path]:
    """For each picture that the page shows and its examples saved: where it is, where it goes."""
    if page == ROOT / "README.md":
        _draw_for_readme(run, folder / "readme.png")
    shown = [page.parent / link for link in re.findall(r"!\[[^]]*\]\(([^)]+)\)", run.text)]
    return {folder / place.name: place for place in shown if (folder / place.name).exists()}


def _draw_for_readme(run: Run, path: Path) -> None:
    """Three panels of the overview, in a strip low enough for a first screen."""
    res = run.namespace["res"]
    fig, axes = plt.subplots(1, 3, figsize=(12, 3.2), layout="constrained")
    res.plot_break(axes[0])
    res.plot_transitions(axes[1])
    res.plot_unit_slopes(axes[2], terms="x1").get_legend().remove()
    fig.savefig(path, dpi=110)
    plt.close(fig)
