"""The paper's house-price panel, and what is needed to map it and to compare with the paper."""

from tvgroup.datasets._coordinates import load_msa_coordinates
from tvgroup.datasets._house_prices import load_house_prices
from tvgroup.datasets._shipped import load_published_house_prices, load_state_outlines

__all__ = [
    "load_house_prices",
    "load_msa_coordinates",
    "load_published_house_prices",
    "load_state_outlines",
]
