"""What the user has ruled out of a recording: stretches to avoid, and banned jumps."""

from collections.abc import Mapping
from dataclasses import dataclass

from wormway.spec.common import AVOID, BANNED
from wormway.spec.pairs import NONE, pairs_in
from wormway.spec.parameters import Value

BAN_REACH_SECONDS = 0.25  # a jump this near a banned one, at both ends, is the same seam


@dataclass(frozen=True)
class Curation:
    """In seconds of the source. Stretches may overlap, and may run past its end."""

    avoided: tuple[tuple[float, float], ...] = ()  # start and end
    banned: tuple[tuple[float, float], ...] = ()  # where a jump leaves, and where it lands


@dataclass(frozen=True)
class Patch:
    """Samples that have been cut out, and replaced with those that lie `shift` later."""

    first: int
    end: int
    shift: int


def curation_in(choices: Mapping[str, Value]) -> Curation:
    return Curation(*(pairs_in(choices.get(each.name, NONE)) for each in (AVOID, BANNED)))
