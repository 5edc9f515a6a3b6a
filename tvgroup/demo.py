"""A first fit: ``python -m tvgroup.demo``."""

from __future__ import annotations

import warnings

import pandas as pd

from tvgroup import PanelIFEGroupBreak, PanelIFEGroupBreakResults, TVGroupError, TVGroupWarning
from tvgroup.datasets import load_house_prices
from tvgroup.simulation import paper_design

__all__: list[str] = []


def main() -> None:
    """Fit the paper's house-price panel or, where it cannot be had, two panels that can."""
    try:
        houses = load_house_prices()
    except TVGroupError as error:
        print(f"Using other panels instead of the house prices. {error}")
        _show_states()
        _show_simulation()
    else:
        model = PanelIFEGroupBreak("pi ~ 0 + ginc + lag(ginc)", houses, "msa", "quarter")
        _show("House prices and income in US metropolitan areas", model)


def _show(title: str, model: PanelIFEGroupBreak) -> PanelIFEGroupBreakResults:
    print(f"\n{title}\n", flush=True)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", TVGroupWarning)  # the summary repeats them
        results = model.fit()
    print(results.summary())
    return results


def _show_states() -> None:
    from linearmodels.datasets import munnell

    model = PanelIFEGroupBreak("diff(log(GSP)) ~ diff(log(EMP))", munnell.load(), "STATE", "YR")
    _show("Output and employment in US states (Munnell, 1990)", model)


def _show_simulation() -> None:
    simulation = paper_design("1.3", n_units=100, n_periods=100, seed=0)
    results = _show("A simulated panel (the paper's design 1.3)", simulation.model())
    truth = simulation.truth
    found = {
        "Last period before the break": (truth.break_dates, results.break_dates),
        "Groups in each regime": (truth.n_groups, results.n_groups),
        "Factors": (truth.n_factors, results.n_factors),
    }
    print("\nThe estimates beside the truth\n")
    print(pd.DataFrame(found, index=["truth", "estimate"]).T)
    if results.n_groups != truth.n_groups:
        return  # the groups cannot be paired
    estimates = results.tidy().pivot(index=["regime", "group"], columns="term", values="estimate")
    slopes = pd.concat({"truth": truth.slopes, "estimate": estimates}, axis=1)
    print(f"\n{slopes.round(3)}\n")
    print(f"Units in their true group: {(results.groups == truth.groups).mean(axis=None):.1%}")


if __name__ == "__main__":
    main()
