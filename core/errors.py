"""The one exception that bad input raises."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and is fit to show to an animator."""


def message_of(error: BaseException) -> str:
    """Return what to tell the user. A MemoryError has no text of its own."""
    return str(error) or "Out of memory. Use a shorter range"
