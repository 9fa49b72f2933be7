"""The one exception that bad input raises."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and is fit to show to an animator."""
