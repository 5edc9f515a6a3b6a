"""Simulated panels whose truth is known, and a runner for many fits."""

from tvgroup.simulation._paper import PAPER_DESIGNS, paper_design
from tvgroup.simulation._planted import planted_design
from tvgroup.simulation._rough import rough_design
from tvgroup.simulation._truth import Simulation, Truth

__all__ = [
    "PAPER_DESIGNS",
    "Simulation",
    "Truth",
    "paper_design",
    "planted_design",
    "rough_design",
]
