"""How long work reports on itself."""

from collections.abc import Callable

Progress = Callable[[str, float], None]
"""Called with the name of the stage, and the share of the whole work that is done."""

PROGRESS_LINES = "WORMWAY_PROGRESS_LINES"  # in the environment: a command prints its progress


def unreported(_stage: str, _done: float) -> None:
    """The progress of work that nobody watches."""


def portion(progress: Progress, start: float, end: float) -> Progress:
    """The progress of a part that spans `start` to `end` of the whole."""
    return lambda stage, done: progress(stage, start + (end - start) * done)
