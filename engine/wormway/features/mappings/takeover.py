"""How a MIDI control takes hold of a parameter that something else has moved."""

from wormway.control.callers import Request
from wormway.control.changes import Stamp
from wormway.control.core import Key
from wormway.control.observer import Observer
from wormway.control.state import EngineState
from wormway.features.mappings.mapping import Mapping
from wormway.features.mappings.midi_sources import CC, ENCODERS, NOTE, midi_source, steps_in
from wormway.spec.parameters import Parameter, Ranged, Switch, Value

_NEAR = 3.5  # of MIDI's steps


class Takeover(Observer):
    def __init__(self, state: EngineState) -> None:
        self._state = state
        self._movers: dict[Key, str] = {}  # the source that last moved each, if any did
        self._readings: dict[tuple[str, str], float] = {}  # where each mapping's control is

    def changed(self, player: int | None, parameter: Parameter, value: Value, stamp: Stamp) -> None:
        if max(self._state.core.now, stamp.at) > 0:
            mover = stamp.origin.written if isinstance(stamp.origin, Request) else ""
            self._movers[player, parameter.name] = mover

    def guard(self, key: Key) -> None:
        """It starts with a stored value, which a fader has to pick up."""
        self._movers[key] = ""

    def grant(self, mapping: Mapping) -> None:
        """A new mapping acts at once."""
        if key := mapping.parameter_key:
            self._movers.pop(key, None)

    def reading(self, mapping: Mapping, given: float) -> float | None:
        """None while a fader has yet to pick its parameter up."""
        source, key, target = midi_source(mapping.source), mapping.parameter_key, mapping.target
        if source is None:
            return given
        low, high = sorted(mapping.source_range)
        if source.kind == NOTE and not isinstance(target, Ranged):  # however soft the touch
            return high if given else low
        if source.kind in ENCODERS and key is None:
            return high if steps_in(source.kind, round(given)) > 0 else low
        if key is None or source.kind not in (CC, *ENCODERS):
            return given
        last, shown = self._readings.get(mapping.key), mapping.reading_for(self._state.get(*key))
        is_ours = self._movers.get(key, mapping.source) == mapping.source
        if source.kind in ENCODERS:
            start = last if is_ours and last is not None else shown
            start = (low + high) / 2 if start is None else start
            given = min(max(start + steps_in(source.kind, round(given)), low), high)
        elif not (is_ours or shown is None or isinstance(target, Switch)):
            ends = min(max(given, low), high), given if last is None else last
            if not min(ends) - _NEAR <= shown <= max(ends) + _NEAR:
                self._readings[mapping.key] = given
                return None
        self._readings[mapping.key], self._movers[key] = given, mapping.source
        return given
