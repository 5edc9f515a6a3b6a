"""The house-price panel of the paper's empirical section."""

from __future__ import annotations

import os

import numpy as np
import pandas as pd

from tvgroup._errors import TVGroupError
from tvgroup.datasets._house_price_file import read_levels
from tvgroup.datasets._sources import Source, locate

SOURCE = Source(
    title="the house-price file",
    url="https://raw.githubusercontent.com/ap236/panelForecasting/"
    "469b29fb16d01c3debae015470db36de12dc3404/data/house/data_main_no_header.csv",
    sha256="76e0f4bb56627a2e6c5a7362eda8fb3d1d7e162904a4e33b26a1112cf56177a2",
    names=("data_main_no_header.csv", "data_main.csv", "abp-data-code.zip", "data_main.xlsx"),
)
REGIONS = (
    "Far West",
    "Great Lakes",
    "Mideast",
    "New England",
    "Plains",
    "Rocky Mountain",
    "Southeast",
    "Southwest",
)


def load_house_prices(path: str | os.PathLike[str] | None = None) -> pd.DataFrame:
    """Load real house-price and income growth in 377 US metropolitan areas, 1975Q2-2014Q4.

    The data are those of Aquaro, Bailey and Pesaran (2021), prepared as in Wang, Phillips and
    Su (2024). Each area has 159 quarters, so that ``lag(ginc)`` leaves the paper's 158.

    Parameters
    ----------
    path : str or path, optional
        The raw file (CSV, or re-saved as .xlsx), the journal's ``abp-data-code.zip``, or a
        folder that holds either. By default the file is sought in the folder named by the
        environment variable ``TVGROUP_DATA``, then in the cache (which ``TVGROUP_CACHE``
        moves), and is then downloaded (2.6 MB).

    Returns
    -------
    DataFrame
        A row for each area and quarter, with the columns

        - ``msa``: the area's Census code;
        - ``quarter``: a quarterly Period;
        - ``pi``, ``ginc``: growth in percent of real house prices and of real income per head,
          less the area's mean for that quarter of the year;
        - ``region``: the name of the area's region, one of eight;
        - ``hp``, ``cpi``, ``pipc``, ``pop``: the levels of house prices, consumer prices, income
          per head and population.

    Raises
    ------
    TVGroupError
        If the file cannot be had, or its figures are not the published ones.
    """
    file = locate(SOURCE, path)
    try:
        levels = read_levels(file, SOURCE.names)
    except TVGroupError as fault:
        raise SOURCE.refusal(file, str(fault)) from None
    return _growth_panel(levels)


def _growth_panel(levels: pd.DataFrame) -> pd.DataFrame:
    """Apply the paper's recipe to a balanced panel of levels, sorted by area and quarter."""
    area, quarter = levels["msacode"], levels["quarter"]
    real = pd.DataFrame({"pi": levels["hp"], "ginc": levels["pipc"]}).div(levels["cpi"], axis=0)
    growth = 100 * real.apply(np.log).groupby(area).diff()
    growth -= growth.groupby([area, quarter.dt.quarter]).transform("mean")
    region = pd.Categorical.from_codes(levels["regioncode"] - 1, categories=pd.Index(REGIONS))
    panel = pd.DataFrame({"msa": area, "quarter": quarter}).join(growth).assign(region=region)
    panel = panel.join(levels[["hp", "cpi", "pipc", "pop"]])
    return panel[quarter > quarter.min()].reset_index(drop=True)
