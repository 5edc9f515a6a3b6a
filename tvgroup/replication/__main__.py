"""Redo the house-price study of Wang, Phillips and Su (2024), from the raw file to a report."""

from __future__ import annotations

import argparse
import sys
import tempfile
from collections.abc import Sequence
from pathlib import Path

import matplotlib
import pandas as pd

from tvgroup import TVGroupError
from tvgroup.datasets import load_house_prices, load_msa_coordinates
from tvgroup.replication.report import write_report
from tvgroup.replication.study import run_study


def main(arguments: Sequence[str] | None = None) -> None:
    parser = argparse.ArgumentParser(prog="python -m tvgroup.replication", description=__doc__)
    parser.add_argument("--out", type=Path, required=True, metavar="DIR", help="the folder to fill")
    parser.add_argument("--data", metavar="PATH", help="the raw file; by default it is downloaded")
    parser.add_argument("--coordinates", metavar="PATH", help="cbsa_coord.RData, likewise")
    options = parser.parse_args(arguments)
    matplotlib.use("agg")
    try:
        data = load_house_prices(options.data)
        _prepare(options.out)
        places = _places(options.coordinates)
        report = write_report(run_study(data, announce=_say), places, options.out)
    except (TVGroupError, OSError) as error:
        raise SystemExit(f"The study was not completed. {error}") from None
    print(f"Wrote {report}")


def _prepare(folder: Path) -> None:
    """Refuse now, rather than after the fits."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except OSError as error:
        raise TVGroupError(
            f"Cannot write to '{folder}' ({error.strerror}): choose another folder for --out."
        ) from None


def _places(path: str | None) -> pd.DataFrame | None:
    try:
        return load_msa_coordinates(path)
    except TVGroupError as error:
        if path is not None:
            raise
        _say(f"The report will have no maps. {error}")
        return None


def _say(text: str) -> None:
    print(text, file=sys.stderr, flush=True)


if __name__ == "__main__":
    main()
