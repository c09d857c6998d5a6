"""What Wormway raises and warns."""

import warnings


class WormwayError(Exception):
    """A mistake that the user can mend. The message names the file or value, cause and remedy."""


class WormwayWarning(UserWarning):
    """Something was passed over or repaired, and the work went on."""


def warn(message: str) -> None:
    warnings.warn(message, WormwayWarning, stacklevel=2)


def warn_each_time(message: str) -> None:
    """`warnings.warn` would show the same words only once."""
    warnings.warn_explicit(message, WormwayWarning, __file__, 0)


def reason_of(error: BaseException) -> str:
    return str(error) if isinstance(error, WormwayError) else f"internal error: {error!r}"
