"""Sampling the input into players. A capture grows by takes, and each is a swap like any other."""

import contextlib
import threading
import weakref
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future
from dataclasses import dataclass, field
from pathlib import Path

from wormway.control.builds import Builder
from wormway.control.changes import Stamp
from wormway.control.command_queue import Line
from wormway.control.forgetting import forgetting, lists_of
from wormway.control.players import Players
from wormway.control.state import EngineState
from wormway.dsp.audio_ring import AudioRing, end_of, read_ring
from wormway.features.capture.buffer import CaptureBuffer
from wormway.features.capture.history import Earlier, History, write_out
from wormway.files.names import absolute
from wormway.namespace.addresses import name_of
from wormway.rt.commands import NOW
from wormway.sources.inputs import NO_INPUT
from wormway.sources.prepared import PreparedSource
from wormway.spec import values
from wormway.spec.common import CAPTURE, CAPTURE_ADD, CAPTURE_CHANNELS, CAPTURE_WINDOW, OF_A_CAPTURE
from wormway.spec.limits import MAX_HINDSIGHT, MAX_PLAYERS
from wormway.spec.parameters import Parameter, Value, as_arguments
from wormway.workers.jobs import Jobs
from wormway_analysis.audio.resample import resample
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.channels.layouts import Layout
from wormway_analysis.channels.mixing import as_an_input
from wormway_analysis.incremental.grown import INPUT_NAME
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.store.files import is_snapshot, open_snapshot

_TAKE_SECONDS = 0.25  # a take is longer when the last was slow
_OPEN = 1 << 62  # as the end of a span


@dataclass
class _Capture:
    spans: list[list[int]] = field(default_factory=list)  # of the input, that are yet to be taken
    buffer: CaptureBuffer | None = None
    prepared: PreparedSource | None = None  # what the player had before
    playing: PreparedSource | None = None  # any other has been loaded since, which ends the capture
    grown: weakref.WeakSet[Snapshot] = field(default_factory=weakref.WeakSet)  # all it has played
    taken_to: int | None = None
    is_broken: bool = False  # its analysis is lost, and must begin again from its audio
    logged: dict[str, Value] = field(default_factory=dict)
    complaint: str = ""
    history: History = field(default_factory=History)

    @property
    def base(self) -> PreparedSource | None:
        """The source that it is added to, if it is."""
        return self.prepared if self.playing and self.playing.source.fixed else None

    def end(self) -> None:
        self.buffer = self.prepared = self.playing = self.taken_to = None


class Captures:
    def __init__(self, state: EngineState, players: Players, builder: Builder, jobs: Jobs) -> None:
        self._state, self._players, self._builder, self._jobs = state, players, builder, jobs
        self.round_trip = 0  # samples from a sound's leaving to the answer's arriving
        self.say: Callable[[str], None] = warn  # what has become of a capture
        self._all = [_Capture() for _ in range(MAX_PLAYERS)]
        self._running: dict[int, _Capture] = {}  # those with spans
        self._lock = threading.RLock()
        state.on_change.append(self._on_change)
        players.replacing = self._replacing

    def holds_sound(self, player: int) -> bool:
        """Whether what the player plays is a capture, in part or whole."""
        playing = self._state.recording(player)
        return playing is not None and playing.snapshot in self._all[player].grown

    def prepared(self, player: int) -> PreparedSource | None:
        """What the player would play without its capture."""
        has_capture = self.holds_sound(player)
        return self._all[player].prepared if has_capture else self._state.recording(player)

    def sources(self, player: int) -> list[PreparedSource]:
        """The one that it has, and those that would come back with an earlier capture."""
        bases = (each.base for each in list(self._all[player].history.kept))
        return [each for each in (self.prepared(player), *bases) if each]

    def tick(self) -> None:
        """Take what has come in since, for each player that isn't still at its last take."""
        with self._lock:
            for player, capture in list(self._running.items()):
                (first, end), arrived = capture.spans[0], end_of(self._ring)
                is_due = arrived >= min(end, first + _TAKE_SECONDS * self._state.sample_rate)
                if not is_due or self._jobs.is_busy(player):
                    continue
                capture.spans[0][0] = taken_to = min(end, arrived)
                if taken_to == end:
                    del capture.spans[0]
                if not capture.spans:
                    del self._running[player]
                if taken_to > first:
                    self._take(player, first, taken_to, NOW, self._complain)

    def take_last(self, player: int, given: object) -> Future[None]:
        seconds = values.number("capture/last", given, 0.1, MAX_HINDSIGHT, "s")
        end = end_of(self._ring)
        first = max(end - round(seconds * self._state.sample_rate), 0)
        return self._take(player, first, end, NOW, _raise)

    def take_between(self, player: int, begins: object, ends: object, at: int) -> Future[None]:
        rate, latest = self._state.sample_rate, end_of(self._ring)
        oldest = max(latest - self._ring.samples.shape[1], 0)
        first, end = (
            round(
                rate * values.number("a time", x, (oldest - 0.4) / rate, (latest + 0.4) / rate, "s")
            )
            for x in (begins, ends)
        )
        return self._take(player, first, end, at, self._complain)

    def load(self, player: int, path: str, at: int) -> Future[None]:
        return self._jobs.do(player, lambda: self.add_file(player, path, at))

    def add_file(self, player: int, path: str, at: int) -> None:
        """From one of the player's own jobs."""
        self._all[player].taken_to = None
        line = name_of(player, "capture/load"), [absolute(path)]
        built = self._state.built.get(player)
        adds = self._choices(player)[CAPTURE_ADD.name] == 1
        layout = built.recording.snapshot.layout if built and adds else ()
        audio = captured_in(path, self._state.sample_rate, layout)
        self._extend(player, audio, True, at, line, self._choices(player), _raise)

    def set_tempo(self, player: int, bpm: float, per_bar: int | None, at: int) -> Future[None]:
        """After the takes that are on their way."""

        def job() -> None:
            capture, choices = self._all[player], self._choices(player)
            if not (self.holds_sound(player) and capture.playing):
                raise WormwayError(f"player {player + 1} has captured no sound")
            channels, adds = len(capture.playing.source.audio), capture.base is not None
            buffer, _ = self._buffer(player, channels, adds, self._window(choices))
            given = [bpm] if per_bar is None else [bpm, per_bar]
            timed = buffer.with_a_beat(bpm, per_bar, self._jobs.analyze_capture)
            self._play(player, timed, at, [(name_of(player, "capture/tempo"), given)])

        return self._jobs.do(player, job)

    def is_taking(self, player: int) -> bool:
        """Whether any of the input has yet to be handed to the player's jobs."""
        return player in self._running

    def clear(self, player: int, at: int) -> Future[None]:
        def job() -> None:
            capture, lines = self._all[player], [(name_of(player, "capture/clear"), ())]
            if not self.holds_sound(player):
                self._builder.mark(player, at, lines)
            elif capture.base:
                self._players.settler.settle(player, capture.prepared, at=at, lines=lines)
            else:
                self._builder.empty(player, at, lines)
            capture.end()

        with self._lock:
            if spans := self._all[player].spans:  # what has yet to be taken goes too
                now = end_of(self._ring)
                spans[:] = [[max(first, now), max(end, now)] for first, end in spans]
        return self._jobs.do(player, job)

    def restore(self, player: int, at: int) -> Future[None]:
        """Bring back the capture that was last replaced. One that plays takes the last turn."""
        capture, lists = self._all[player], lists_of(self._state, player)

        def job() -> None:
            if not capture.history.kept:
                raise WormwayError(f"player {player + 1} has no earlier capture to restore")
            earlier, prepared = capture.history.kept[-1], self.prepared(player)
            recording, lines = earlier.recording, [(name_of(player, "capture/restore"), ())]
            with self._replacing(player, at, is_next=False):
                with forgetting(self._state, player, lists, recording, at):
                    self._players.settler.settle(player, recording, at=at, lines=lines)
                capture.history.kept.remove(earlier)
            capture.end()
            capture.prepared, capture.playing = earlier.base or prepared, recording
            capture.grown.add(recording.snapshot)

        return self._jobs.do(player, job)

    def save(self, player: int, write: Callable[[Snapshot], None]) -> Future[None]:
        """After the takes that are on their way."""
        self.tick()
        return self._jobs.do(player, lambda: write(self._players.loaded(player).snapshot))

    @property
    def _ring(self) -> AudioRing:
        if (inputs := self._state.core.inputs) is None:
            raise WormwayError(NO_INPUT)
        return inputs.ring

    def _on_change(
        self, player: int | None, parameter: Parameter, value: Value, stamp: Stamp
    ) -> None:
        if parameter is not CAPTURE or player is None or not self._state.inputs:
            return
        sample = end_of(self._ring) if stamp.at == NOW else stamp.at + self.round_trip
        with self._lock:
            spans = self._all[player].spans
            is_open = bool(spans) and spans[-1][1] == _OPEN
            if value and not is_open:
                spans.append([sample, _OPEN])
                self._running[player] = self._all[player]
            elif is_open and not value:
                spans[-1][1] = max(sample, spans[-1][0])

    @contextlib.contextmanager
    def _replacing(self, player: int, at: int, *, is_next: bool = True) -> Iterator[None]:
        """From one of the player's own jobs. Its capture is kept, unless the block fails."""
        for first, end in self._last_spans(player, at):
            self._taking(player, first, end, NOW, self._complain)()
        capture, had_sound = self._all[player], self.holds_sound(player)
        playing, base = capture.playing, capture.base
        yield
        if not (had_sound and playing):
            return
        capture.end()
        evicted = capture.history.add(playing, base, is_next=is_next)
        if self._jobs.works_in_place:  # a render has no one to ask for it
            return
        if is_next:
            address = f"/wormway/{name_of(player, 'capture/restore')}"
            self.say(f"The capture of player {player + 1} is put aside; {address} brings it back.")
        for each in evicted:
            self._write_out(player, each)

    def _last_spans(self, player: int, at: int) -> list[tuple[int, int]]:
        """What is yet to be taken for a capture that goes. Later, it would replace the new source.

        A timed change doesn't wait for one that goes on: the rest begins the next.
        """
        with self._lock:
            spans, found = self._all[player].spans, []
            arrived = end_of(self._ring) if spans else 0
            while spans and spans[0][0] <= arrived and spans[0][1] != _OPEN:
                first, end = spans.pop(0)
                found.append((first, min(end, arrived)))
            if spans and spans[0][0] < arrived and at == NOW:
                found.append((spans[0][0], arrived))
                spans[0][0] = arrived
            if not spans:
                self._running.pop(player, None)
        return [(first, end) for first, end in found if end > first]

    def _write_out(self, player: int, earlier: Earlier) -> None:
        older = f"An older capture of player {player + 1}"
        try:
            path, address = write_out(earlier), f"/wormway/{name_of(player, 'capture/load')}"
            self.say(f"{older} has left memory; {address} {path} brings it back.")
        except WormwayError as error:
            self.say(f"{older} is lost, as there is no room in memory, and {error}")

    def _choices(self, player: int) -> dict[str, Value]:
        return {each.name: self._state.get(player, each.name) for each in OF_A_CAPTURE}

    def _take(
        self, player: int, first: int, end: int, at: int, fail: Callable[[int, WormwayError], None]
    ) -> Future[None]:
        return self._jobs.do(player, self._taking(player, first, end, at, fail))

    def _taking(
        self, player: int, first: int, end: int, at: int, fail: Callable[[int, WormwayError], None]
    ) -> Callable[[], None]:
        """Read the input now. Returns the player's job that adds it."""
        if end <= first:
            raise WormwayError("there is no input in that stretch to capture")
        capture, choices, rate = self._all[player], self._choices(player), self._state.sample_rate
        audio, lost = read_ring(self._ring, first, end)
        if lost:
            self._complain(player, WormwayError(f"the analysis fell behind by {lost / rate:.1f} s"))
        if isinstance(channels := choices[CAPTURE_CHANNELS.name], tuple):
            audio = audio[[int(number) - 1 for number in channels]]

        def job() -> None:
            is_new_take, capture.taken_to = first != capture.taken_to, end
            line = name_of(player, "capture/take"), (first / rate, end / rate)
            self._extend(player, audio, is_new_take, at, line, choices, fail)

        return job

    def _extend(
        self,
        player: int,
        audio: Float32s,
        is_new_take: bool,
        at: int,
        line: Line,
        choices: dict[str, Value],
        fail: Callable[[int, WormwayError], None],
    ) -> None:
        capture = self._all[player]
        changed = {name: v for name, v in choices.items() if capture.logged.get(name) != v}
        lines: Sequence[Line] = [
            *((name_of(player, n), as_arguments(v)) for n, v in changed.items()),
            line,
        ]
        keep, capture.logged = self._window(choices), choices
        try:
            buffer, grown = self._buffer(player, len(audio), choices[CAPTURE_ADD.name] == 1, keep)
            capture.is_broken = True
            grown = buffer.extend(audio, is_new_take, keep) or grown
            capture.is_broken = False
            if grown:
                self._play(player, grown, at, lines)
                lines = ()
        except WormwayError as error:
            fail(player, error)
        finally:
            if lines:
                with contextlib.suppress(WormwayError):
                    self._builder.mark(player, at, lines)

    def _window(self, choices: dict[str, Value]) -> int:
        seconds = CAPTURE_WINDOW.native(choices[CAPTURE_WINDOW.name])
        return round(seconds * self._state.sample_rate)

    def _play(self, player: int, grown: PreparedSource, at: int, lines: Sequence[Line]) -> None:
        capture, source = self._all[player], grown.source
        is_kin = bool(
            capture.playing and capture.playing.source.tag in (source.tag, source.timeline)
        )
        capture.grown.add(grown.snapshot)
        self._players.settler.settle(player, grown, at=at, lines=lines, has_grown=is_kin)
        capture.playing, capture.complaint = grown, ""

    def _buffer(
        self, player: int, channels: int, adds: bool, keep: int
    ) -> tuple[CaptureBuffer, PreparedSource | None]:
        """The one to go on with. If it had to be begun again, also what it then made."""
        capture, built = self._all[player], self._state.built.get(player)
        playing = built.recording if built else None  # a loan that is yet to come is too late
        if playing is not capture.playing:
            capture.buffer, capture.prepared, capture.playing = None, playing, playing
        base, old = capture.prepared if adds else None, capture.buffer
        if old and old.base is base and not capture.is_broken:
            return old, None
        rate, settings = self._state.sample_rate, self._players.settings
        so_far = old.captured() if old else None
        if not old and playing and self.holds_sound(player):  # it has been restored
            so_far = playing.source.audio[:, int(playing.source.fixed) :]
        grow = self._jobs.grower(player, base.snapshot if base else None, rate, settings)
        capture.is_broken, buffer = True, CaptureBuffer(base, channels, rate, settings, grow)
        grown = None if so_far is None else buffer.extend(so_far, True, keep)
        capture.buffer = buffer
        return buffer, grown

    def _complain(self, player: int, error: WormwayError) -> None:
        """Once, however many takes meet the same trouble. Quitting cuts one short, and is none."""
        if self._all[player].complaint != str(error) and not self._jobs.has_stopped:
            self._all[player].complaint = str(error)
            warn(f"The capture of player {player + 1} is not all playable: {error}")


def _raise(_player: int, error: WormwayError) -> None:
    raise error


def captured_in(path: str, sample_rate: int, joined: Layout = ()) -> Float32s:
    """A recording's audio; or of a snapshot what was captured, if anything was."""
    from wormway_analysis.audio.read import read_laid

    if not is_snapshot(Path(path)):
        audio, rate, layout, _ = read_laid(path)
        return resample(as_an_input(audio, layout, joined), rate, sample_rate)
    snapshot = open_snapshot(path)
    last = snapshot.files[-1]
    audio = snapshot.audio[:, last.start if last.name == INPUT_NAME else 0 :]
    return resample(audio.copy(), snapshot.sample_rate, sample_rate)
