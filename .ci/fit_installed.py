"""Use an installed tvgroup from outside the checkout: a fit, a plot and the shipped files."""

import sys
from pathlib import Path

import tvgroup
from tvgroup.datasets import load_published_house_prices, load_state_outlines
from tvgroup.simulation import paper_design

assert Path(tvgroup.__file__).is_relative_to(sys.prefix), tvgroup.__file__

results = paper_design("1.3", n_units=60, n_periods=60, seed=0).model().fit()
assert results.params.notna().all(), results.params
assert results.terms[0] in str(results.summary())
results.plot().savefig("overview.png")
assert len(load_state_outlines()) and len(load_published_house_prices())
print(f"Fitted with {tvgroup.__file__}")
