"""The name by which a log or a preset knows a file."""

import os

from wormway_analysis.base.errors import WormwayError


def absolute(path: str | os.PathLike[str]) -> str:
    """From the root and without `..`. Unlike `Path.resolve`, it leaves a link its own name."""
    try:
        return os.path.abspath(path)  # noqa: PTH100
    except FileNotFoundError:
        raise WormwayError(f"{path} starts from the current folder, which has gone") from None
