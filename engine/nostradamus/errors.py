"""The errors that users see."""

OUT_OF_TIME = "Stopped at the time limit."  # the error of a model that a deadline cut short


class InputError(ValueError):
    """Input that cannot be used. The message names the cause, the place and the remedy."""
