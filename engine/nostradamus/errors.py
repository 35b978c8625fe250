"""The errors that users see."""


class InputError(ValueError):
    """Input that cannot be used. The message names the cause, the place and the remedy."""
