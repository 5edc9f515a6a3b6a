"""How a fit moves with its settings: `tvgroup.sensitivity`."""
