"""Panel regressions with a break, latent groups and interactive fixed effects."""

from tvgroup._errors import TVGroupError, TVGroupWarning
from tvgroup._version import __version__

__all__ = ["TVGroupError", "TVGroupWarning", "__version__"]
