"""Telling the user of a failure while the show goes on."""

import warnings

from wormway_analysis.errors import WormwayError, WormwayWarning


def reason_of(error: BaseException) -> str:
    return str(error) if isinstance(error, WormwayError) else f"internal error: {error!r}"


def warn_each_time(message: str) -> None:
    """`warnings.warn` would show the same words only once."""
    warnings.warn_explicit(message, WormwayWarning, __file__, 0)
