"""Names and locations of US metropolitan areas."""

from __future__ import annotations

import hashlib
import os
from pathlib import Path

import pandas as pd

from tvgroup.datasets._sources import Source, locate

SOURCE = Source(
    title="the file of coordinates",
    url="https://raw.githubusercontent.com/GL-Li/mytoolbox/"
    "086348d124f675e0d2a45ccd4124ce70dd2e472b/data/cbsa_coord.RData",
    sha256="18a019aa7b42c89dc0cfb5b1771bd77bbec911cca467bf220ba4307ba7a02c07",
    names=("cbsa_coord.RData",),
)
# Dayton and Prescott were recoded after the house-price panel was built.
PANEL_CODES = {19430: 19380, 39150: 39140}


def load_msa_coordinates(path: str | os.PathLike[str] | None = None) -> pd.DataFrame:
    """Load the names and locations of US metropolitan and micropolitan areas (Census, 2019).

    Every area of `load_house_prices` is among them, under the same code.

    Parameters
    ----------
    path : str or path, optional
        The file ``cbsa_coord.RData``, or a folder that holds it. By default it is sought as in
        `load_house_prices`, and downloaded (22 kB) as a last resort.

    Returns
    -------
    DataFrame
        A row for each of 938 areas: its code ``msa``, its ``name``, and ``lon`` and ``lat`` of
        a point inside it, in degrees.

    Raises
    ------
    TVGroupError
        If the file cannot be had, or is not the pinned one.
    """
    areas = _read(locate(SOURCE, path)).rename(columns={"msa": "name", "msa_fips": "msa"})
    areas = areas[["msa", "name", "lon", "lat"]].astype({"msa": "int64", "name": str})
    areas["msa"] = areas["msa"].replace(PANEL_CODES)
    return areas.sort_values("msa", ignore_index=True)


def _read(file: Path) -> pd.DataFrame:
    import rdata

    try:
        content = file.read_bytes()
    except OSError as error:
        raise SOURCE.refusal(file, f"it cannot be opened ({error})") from None
    if hashlib.sha256(content).hexdigest() != SOURCE.sha256:
        raise SOURCE.refusal(file, "it does not have the expected SHA-256 hash")
    classes = dict(rdata.conversion.DEFAULT_CLASS_MAP)
    classes["data.table"] = classes["data.frame"]
    return rdata.read_rda(file, constructor_dict=classes)["cbsa_coord"].rename(columns=str)
