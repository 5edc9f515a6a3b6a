"""The small tables that come with the package."""

from __future__ import annotations

from importlib import resources

import pandas as pd


def load_state_outlines() -> pd.DataFrame:
    """Load simplified outlines of the 50 US states and the District of Columbia.

    They are meant as a backdrop for ``plot_map``, and are too coarse for spatial analysis. They
    derive from the Census Bureau's 2017 cartographic boundaries, as packaged in ``us-atlas``
    (copyright Michael Bostock, ISC licence).

    Returns
    -------
    DataFrame
        A row for each vertex, in drawing order: the ``state``'s name, ``ring`` (a number for
        each closed polygon), and ``lon`` and ``lat`` in degrees.
    """
    return _read("state_outlines.csv")


def load_published_house_prices() -> pd.DataFrame:
    """Load the figures of the house-price study in Wang, Phillips and Su (2024), as printed.

    Returns
    -------
    DataFrame
        A row for each figure, with the columns

        - ``table``: ``"text"`` for the running text, or the table ``"pooled"``, ``"before"``
          or ``"after"`` (the groups on either side of the break);
        - ``quantity``: in the tables ``estimate``, ``std_error`` or ``n_units``; in the text
          ``n_units``, ``n_periods``, ``rank``, ``sup_f_min``, ``sup_f_max``,
          ``sup_f_critical_value``, ``break_index``, ``break_year``, ``break_quarter``,
          ``n_groups`` or ``c_lasso_n_groups``;
        - ``regime``, ``group``, ``term``: missing where they do not apply. Groups are numbered
          as in the paper, not by their slopes;
        - ``value``, and for an estimate its number of ``stars``.
    """
    counts = dict.fromkeys(["regime", "group", "stars"], "Int64")
    return _read("published_house_prices.csv").astype(counts)


def _read(name: str) -> pd.DataFrame:
    with (resources.files("tvgroup.datasets") / "files" / name).open("rb") as file:
        return pd.read_csv(file)
