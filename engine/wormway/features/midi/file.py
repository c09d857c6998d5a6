"""A standard MIDI file in place of a port."""

import itertools
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

from wormway.control.host import Host
from wormway.features.clock_sync.feature import ClockSyncFeature
from wormway.files.paths import Paths
from wormway.spec.limits import MAX_SECONDS
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.sources.tempo_maps import REMEDY, open_midi

_CLOCK = [0xF8]


@dataclass(frozen=True, slots=True)
class Event:
    seconds: float
    data: Sequence[int] = ()
    pulse: tuple[float, float] | None = None  # or else its beat, and the tempo from there


@dataclass(frozen=True)
class MidiFile:
    path: Path
    events: list[Event]  # in order of time
    end: float


def read_midi_file(path: str | os.PathLike[str]) -> MidiFile:
    midi, events = open_midi(path), [Event(0.0, pulse=(0.0, 120.0))]
    timed = [
        pair
        for track in midi.tracks
        for pair in zip(itertools.accumulate(each.time for each in track), track, strict=True)
    ]
    origin, first_beat, beat_seconds, seconds = 0.0, 0.0, 0.5, 0.0
    for tick, message in sorted(timed, key=lambda pair: pair[0]):
        beat = tick / midi.ticks_per_beat
        seconds = origin + (beat - first_beat) * beat_seconds
        if message.type == "set_tempo":
            if message.tempo == 0:
                raise WormwayError(f"{path} is a damaged MIDI file: a beat takes no time. {REMEDY}")
            origin, first_beat, beat_seconds = seconds, beat, message.tempo / 1e6
            events.append(Event(seconds, pulse=(beat, 60 / beat_seconds)))
        elif not message.is_meta and message.type != "sysex":
            events.append(Event(seconds, message.bytes()))
    if seconds > MAX_SECONDS:
        raise WormwayError(f"{path} lasts for more than {MAX_SECONDS // 86_400} days")
    if not any(each.data for each in events):
        warn(f"{path} holds no notes or controllers.")
    if any(each.data == _CLOCK for each in events):
        events = [each for each in events if each.data]
    return MidiFile(Path(path), events, seconds)


def play_midi_file(host: Host, file: MidiFile, paths: Paths) -> None:
    """With `clock/source midi`, its tempo leads the clock."""
    from wormway.features.midi.input import MidiInput  # mido is slow to import

    port, clock = MidiInput(host, file.path.name, paths), host.feature(ClockSyncFeature).midi
    rate = host.state.sample_rate
    groups: Iterator[tuple[int, Iterator[Event]]] = itertools.groupby(
        file.events, lambda event: round(event.seconds * rate)
    )

    def plan() -> None:
        """Only the next sample's events wait in the schedule, however long the file is."""
        sample, events = next(groups, (round(file.end * rate), None))

        def play(at: int) -> None:
            for event in events or ():
                if event.pulse is None:
                    port.hear(event.data, at, at)
                else:
                    clock.hear_tempo(*event.pulse, at)
            plan()

        host.scheduler.at_sample(sample, port.let_go if events is None else play)

    plan()
