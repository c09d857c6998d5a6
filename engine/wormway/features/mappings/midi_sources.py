"""The names of MIDI's controls as the sources of mappings, such as `midi/3/cc/7`."""

import functools
import re
from typing import NamedTuple

from wormway.spec import values
from wormway_analysis.base.errors import WormwayError

CC, NOTE, BEND, PRESSURE, PROGRAM = "cc", "note", "bend", "pressure", "program"
ENCODER, CENTRED_ENCODER = "encoder", "encoder64"  # one step up is 1, or 65
ENCODERS = ENCODER, CENTRED_ENCODER
HIGHEST = 127

_NAME = re.compile(
    r"midi/(?:(-?\d+)/)?(?:(cc|note|program|encoder|encoder64)/(-?\d+)|(bend|pressure))", re.ASCII
)


class MidiSource(NamedTuple):
    channel: int  # from 1; or 0 for any
    kind: str
    number: int = 0

    @property
    def name(self) -> str:
        number = "" if self.kind in (BEND, PRESSURE) else f"/{self.number}"
        return f"midi/{f'{self.channel}/' * bool(self.channel)}{self.kind}{number}"

    @property
    def range(self) -> tuple[float, float]:
        return (-1.0, 1.0) if self.kind == BEND else (0.0, float(HIGHEST))


@functools.lru_cache(maxsize=4096)
def midi_source(name: str) -> MidiSource | None:
    """None for a name that is not MIDI's."""
    if not name.startswith("midi/"):
        return None
    if not (found := _NAME.fullmatch(name)):
        raise WormwayError(
            f"there is no source {values.shown(name)}; give midi/cc/N, midi/note/N, midi/bend, "
            "midi/pressure, midi/program/N or midi/encoder/N, or for one channel midi/3/cc/N"
        )
    channel, kind, number, lone = found.groups()
    return MidiSource(
        values.whole("a MIDI channel", channel, 1, 16) if channel else 0,
        kind or lone,
        values.whole(f"a {kind}'s number", number, 0, HIGHEST) if number else 0,
    )


def steps_in(kind: str, value: int) -> int:
    """Of an encoder. Those whose step up is 1 count a step down as 127, or as 65."""
    if kind == CENTRED_ENCODER:
        return value - 64
    return value if value < 64 else 64 - value if value < 96 else value - 128
