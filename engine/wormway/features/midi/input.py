"""One MIDI input: its messages go to the mappings, or else the keys, the presets or the clock."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import Any

import mido

from wormway.control.callers import Caller, Destination, Request
from wormway.control.host import Host
from wormway.features.clock_sync.feature import ClockSyncFeature
from wormway.features.mappings import midi_sources as sources
from wormway.features.mappings.driving import Mappings
from wormway.features.mappings.midi_sources import HIGHEST, MidiSource
from wormway.features.midi.keys import PEDAL, Keys
from wormway.features.presets.feature import PresetFeature
from wormway.files.paths import Paths
from wormway.rt.commands import NOW
from wormway_analysis.base.errors import WormwayError, reason_of

FINE = 32  # a controller's fine half is so much higher
FULL_PAIR = 128 * 128 - 1

_OF_THE_CLOCK = ("clock", "start", "stop", "continue", "songpos")
_ENCODER_STEPS = {1: sources.ENCODER, 63: sources.CENTRED_ENCODER, 65: sources.CENTRED_ENCODER}
_PAIR_SECONDS = 0.02
_MOST_COMPLAINTS = 64  # that are remembered, so as to make each once


@dataclass(eq=False)
class _Sender(Caller):
    host: Host
    name: str
    paths: Paths
    answers: frozenset[Destination] = frozenset()
    complaints: set[str] = field(default_factory=set)

    def destinations(self, port: object = None) -> frozenset[Destination]:
        return self.answers

    def reply(self, name: str, *arguments: Any) -> None:
        """MIDI has no words."""

    def refuse(self, address: str, error: BaseException) -> None:
        reason = reason_of(error)
        if reason not in self.complaints and len(self.complaints) < _MOST_COMPLAINTS:
            self.complaints.add(reason)
            self.host.subscribers.announce(f"{self.name}, {address}: {reason}")


class MidiInput:
    def __init__(
        self,
        host: Host,
        name: str,
        paths: Paths,
        output: Destination | None = None,
        pairs: set[tuple[int, int]] | None = None,  # it adds those that show 14 bits
    ) -> None:
        self._host, self._mappings, self._keys = host, host.feature(Mappings), Keys(host)
        self._clock, self._pairs = (
            host.feature(ClockSyncFeature).midi,
            set() if pairs is None else pairs,
        )
        # A fader shows its own place. A pad's light and an encoder's ring have to be told.
        self._fader = _Sender(host, name, paths, frozenset(filter(None, [output])))
        self._button = _Sender(host, name, paths, complaints=self._fader.complaints)
        self._coarse: dict[tuple[int, int], tuple[int, float]] = {}  # its value, and when it came
        self._pressed: set[tuple[int, int]] = set()  # the notes that are mapped, and down
        self._doubtful: tuple[int, int, int] | None = None  # while learning: a step, or a place?

    def hear(self, data: Sequence[int], at: int, heard_at: float) -> None:
        """`at` is when to act, and `heard_at` the sample that was being heard as it came."""
        try:
            message = mido.Message.from_bytes(data)
        except (ValueError, IndexError) as error:
            shown = bytes(data[:8]).hex(" ").upper()
            self._fader.refuse(shown, WormwayError(f"this is no MIDI message ({error})"))
            return
        try:
            self._obey(message, at, heard_at)
        except Exception as error:  # even a fault of ours must not end the show
            self._fader.refuse(message.type, error)

    def let_go(self, at: int = NOW) -> None:
        """It has been unplugged, or has ended."""
        for channel, key in list(self._pressed):
            self._note(channel, key, 0, at)
        self._keys.let_go(at)

    def _obey(self, message: Any, at: int, heard_at: float) -> None:
        kind, channel = message.type, getattr(message, "channel", 0) + 1
        if kind in ("note_on", "note_off"):
            self._note(channel, message.note, message.velocity * (kind == "note_on"), at)
        elif kind == "control_change":
            self._control(channel, message.control, message.value, at, heard_at)
        elif kind == "pitchwheel":
            share = message.pitch / (8191 if message.pitch > 0 else 8192)
            if not self._move(MidiSource(channel, sources.BEND), [share], at):
                self._keys.bend(channel, share, at)
        elif kind in ("aftertouch", "polytouch"):
            self._move(MidiSource(channel, sources.PRESSURE), [message.value], at)
        elif kind == "program_change":
            if not self._move(MidiSource(channel, sources.PROGRAM, message.program), [], at):
                request = Request("preset/recall", [], self._button, at, "program change")
                presets = self._host.feature(PresetFeature)
                self._host.dispatcher.reporting(
                    request, lambda: [presets.recall_program(request, message.program)]
                )
        elif kind in _OF_THE_CLOCK:
            self._clock.hear(self, kind, getattr(message, "pos", 0), at, heard_at)
        elif kind == "reset":
            self.let_go(at)

    def _note(self, channel: int, key: int, velocity: int, at: int) -> None:
        """One that is mapped plays no key. But every key is let go, whenever it was mapped."""
        is_mapped = False
        if velocity or (channel, key) in self._pressed:
            is_mapped = self._move(MidiSource(channel, sources.NOTE, key), [velocity], at)
        if is_mapped and velocity:
            self._pressed.add((channel, key))
        else:
            self._pressed.discard((channel, key))
            self._keys.note(channel, key, velocity, at)

    def _control(self, channel: int, number: int, value: int, at: int, heard_at: float) -> None:
        if (reading := self._paired(channel, number, value, heard_at)) is not None:
            is_mapped = self._move(MidiSource(channel, sources.CC, number - FINE), [reading], at)
        else:
            self._coarse[channel, number] = value, heard_at
            if self._is_in_doubt(channel, number, value, at):
                return
            is_mapped = self._move(MidiSource(channel, sources.CC, number), [value], at)
            for kind in sources.ENCODERS:
                if self._is_mapped(encoder := MidiSource(channel, kind, number)):
                    is_mapped = self._move(encoder, [value], at)
        if not is_mapped or (number, value) == (
            PEDAL,
            0,
        ):  # it may have been mapped while it was down
            self._keys.control(channel, number, value, at)

    def _paired(self, channel: int, number: int, value: int, heard_at: float) -> float | None:
        """The whole reading, if this is the fine half of a pair, and is not mapped by itself."""
        coarse = self._coarse.get((channel, number - FINE)) if FINE <= number < 2 * FINE else None
        kinds = (sources.CC, *sources.ENCODERS)
        if not coarse or any(self._is_mapped(MidiSource(channel, k, number)) for k in kinds):
            return None
        if heard_at - coarse[1] < _PAIR_SECONDS * self._host.state.sample_rate:
            self._pairs |= {(channel, number - FINE), (0, number - FINE)}
        return (
            (coarse[0] * 128 + value) * HIGHEST / FULL_PAIR
            if (channel, number - FINE) in self._pairs
            else None
        )

    def _is_in_doubt(self, channel: int, number: int, value: int, at: int) -> bool:
        """To be learnt, an encoder shows itself by sending one value twice, as no knob does."""
        doubtful, self._doubtful = self._doubtful, None
        if not self._mappings.learner:
            return False
        if doubtful == (channel, number, value):
            return self._move(MidiSource(channel, _ENCODER_STEPS[value], number), [value], at)
        if doubtful and doubtful[:2] == (channel, number):
            self._move(MidiSource(channel, sources.CC, number), [doubtful[2]], at)
        elif value in _ENCODER_STEPS:
            self._doubtful = channel, number, value
        return self._doubtful is not None

    def _is_mapped(self, source: MidiSource) -> bool:
        has_source = self._mappings.has_source
        return has_source(source.name) or has_source(source._replace(channel=0).name)

    def _move(self, source: MidiSource, readings: Sequence[float], at: int) -> bool:
        """Whether it is mapped, on its own channel or on all. It is learnt on its own."""
        sender = self._fader if source.kind in (sources.CC, sources.BEND) else self._button
        names = source.name, source._replace(channel=0).name
        moved = [self._mappings.move(name, readings, sender, at) for name in names]
        return any(moved)
