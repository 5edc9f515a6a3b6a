"""The package's one error and one warning."""


class TVGroupError(ValueError):
    """A refusal: the message names the cause and the remedy."""

    __module__ = "tvgroup"


class TVGroupWarning(UserWarning):
    """A result was produced, but there is a reason to read it with care."""

    __module__ = "tvgroup"
