"""What Wormway raises and warns."""

import warnings


class WormwayError(Exception):
    """A mistake that the user can mend. The message names the file or value, cause and remedy."""


class WormwayWarning(UserWarning):
    """Something was passed over or repaired, and the work went on."""


def warn(message: str) -> None:
    warnings.warn(message, WormwayWarning, stacklevel=2)
