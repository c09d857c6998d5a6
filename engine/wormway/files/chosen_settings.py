"""Analysis settings as a score or a preset keeps them."""

import dataclasses
import json

from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.settings import Settings


def chosen_in(settings: Settings) -> dict[str, object]:
    """Those that are not at their defaults."""
    defaults = dataclasses.asdict(Settings())
    return {k: v for k, v in dataclasses.asdict(settings).items() if v != defaults[k]}


def settings_in(text: str) -> Settings:
    """The inverse of `chosen_in`, from JSON."""
    try:
        return Settings(**json.loads(text))
    except (TypeError, ValueError) as error:
        raise WormwayError(f"the analysis settings can't be read: {error}") from None
