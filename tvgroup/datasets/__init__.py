"""The paper's house-price panel, and what is needed to map it and to compare with the paper."""

from tvgroup.datasets._house_prices import load_house_prices

__all__ = ["load_house_prices"]
