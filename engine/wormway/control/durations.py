"""Times that are given in beats or bars, such as a glide of `2bars`."""

import re

from wormway.control.changes import LONGEST_GLIDE
from wormway.control.state import EngineState
from wormway.spec import values
from wormway.spec.common import BPM, METER
from wormway.timing.clock import DEFAULT_BPM, beats_in_bar

_IN_BEATS = re.compile(r"(.*?) ?(beat|bar)s?", re.IGNORECASE)


def is_in_beats(given: object) -> bool:
    return isinstance(given, str | list | tuple) and bool(_IN_BEATS.fullmatch(values.text(given)))


def seconds_in(given: object, state: EngineState) -> object:
    """At the present tempo. Anything but beats or bars is left as it is."""
    if not (is_in_beats(given) and (found := _IN_BEATS.fullmatch(values.text(given)))):
        return given
    unit, (bpm, bar) = found[2].lower(), tempo_and_bar(state)
    count = values.number(f"the {unit}s of a glide", found[1] or 1, 0, LONGEST_GLIDE)
    return count * (bar if unit == "bar" else 1) * 60 / bpm


def tempo_and_bar(state: EngineState) -> tuple[float, float]:
    """The clock's, with any change that the callback has yet to hear of."""
    clock = state.transport.read().clock
    bpm, bar = clock.tempo, beats_in_bar(clock)
    if state.core.now == 0:
        sources = (state.built[player].recording.source for player in sorted(state.built))
        bpm, bar = next(((s.bpm, s.beats_per_bar) for s in sources if s.bpm), (DEFAULT_BPM, 4))
    chosen, (count, _, note) = (
        state.get(None, BPM.name),
        str(state.get(None, METER.name)).partition("/"),
    )
    return bpm if chosen == "auto" else BPM.native(chosen), 4 * int(count) / int(
        note
    ) if note else bar
