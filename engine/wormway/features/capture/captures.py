"""Sampling the input into players. A capture grows by takes, and each is a swap like any other."""

import contextlib
import math
import weakref
from collections.abc import Coroutine, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from wormway.control.builds import Swap
from wormway.control.changes import Stamp
from wormway.control.command_queue import Line
from wormway.control.forgetting import lists_of
from wormway.control.host import Host
from wormway.control.loop import Task
from wormway.control.observer import Observer
from wormway.dsp.audio_ring import AudioRing, end_of, read_ring
from wormway.features.capture.analysis import CaptureAnalysis
from wormway.features.capture.buffer import CaptureBuffer, retimed
from wormway.features.capture.history import Earlier, with_capture, write_out
from wormway.features.capture.spans import Spans
from wormway.files.names import absolute
from wormway.namespace.addresses import name_of
from wormway.rt.commands import NOW
from wormway.sources.inputs import NO_INPUT
from wormway.sources.prepared import PreparedSource
from wormway.spec.common import CAPTURE, CAPTURE_ADD, CAPTURE_CHANNELS, CAPTURE_WINDOW, OF_A_CAPTURE
from wormway.spec.limits import MAX_PLAYERS
from wormway.spec.parameters import Parameter, Value, as_arguments
from wormway_analysis.audio.resample import resample
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.channels.layouts import Layout
from wormway_analysis.channels.mixing import as_an_input
from wormway_analysis.incremental.grown import INPUT_NAME
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.store.files import is_snapshot, open_snapshot

_TAKE_SECONDS = 0.25  # a take is longer when the last was slow
_QUICKEST_TAKE_SECONDS = 0.12  # live, if that leaves the analysis idle for half the time


@dataclass
class _Capture:
    spans: Spans = field(default_factory=Spans)
    buffer: CaptureBuffer | None = None
    prepared: PreparedSource | None = None  # what the player had before
    playing: PreparedSource | None = None  # any other has been loaded since, which ends the capture
    grown: weakref.WeakSet[Snapshot] = field(default_factory=weakref.WeakSet)  # all it has played
    taken_to: int | None = None
    took: float = math.inf  # samples that passed while its last take was made playable, live
    take_samples: int = 0  # in its latest take
    is_broken: bool = False  # its analysis is lost, and must begin again from its audio
    had_sound: bool = False  # when the latest load began
    logged: dict[str, Value] = field(default_factory=dict)
    complaint: str = ""
    earlier: list[Earlier] = field(default_factory=list)

    @property
    def base(self) -> PreparedSource | None:
        """The source that it is added to, if it is."""
        return self.prepared if self.playing and self.playing.source.fixed else None

    def end(self) -> None:
        self.buffer = self.prepared = self.playing = self.taken_to = None


class Captures(Observer):
    """Its coroutines are for jobs in the player's lane."""

    def __init__(self, host: Host) -> None:
        self._host, self._state, self._loop = host, host.state, host.loop
        self._lanes, self._analysis = host.players.lanes, CaptureAnalysis(host.jobs)
        self._all = [_Capture() for _ in range(MAX_PLAYERS)]
        self._latest = self._all[0]  # that was added to
        host.observers.append(self)

    @property
    def ring(self) -> AudioRing:
        if (inputs := self._state.core.inputs) is None:
            raise WormwayError(NO_INPUT)
        return inputs.ring

    def holds_sound(self, player: int) -> bool:
        """Whether what the player plays is a capture, in part or whole."""
        playing = self._state.recording(player)
        return playing is not None and playing.snapshot in self._all[player].grown

    def is_taking(self, player: int) -> bool:
        """Whether any of the input has yet to be handed to the player's lane."""
        return bool(self._all[player].spans)

    def prepared(self, player: int) -> PreparedSource | None:
        """What the player would play without its capture."""
        has_capture = self.holds_sound(player)
        return self._all[player].prepared if has_capture else self._state.recording(player)

    def sources(self, player: int) -> list[PreparedSource]:
        """The one that it has, and those that would come back with an earlier capture."""
        bases = (each.base for each in self._all[player].earlier)
        return [each for each in (self.prepared(player), *bases) if each]

    async def latest_take(self) -> tuple[Snapshot, int] | None:
        """The source that ends with it, and its length, once all that is due has been analysed."""

        async def wait() -> None:
            pass

        self.tick()
        for lane in [lane for lane in self._lanes if lane.is_busy]:
            await lane.add(wait())
        if (playing := self._latest.playing) is None:
            return None
        held = playing.source.audio.shape[1] - int(playing.source.fixed)
        return playing.snapshot, min(self._latest.take_samples or held, held)

    async def warm_up(self) -> None:
        if self._state.inputs:
            await self._loop.in_worker(self._analysis.warm_up)

    def changed(self, player: int | None, parameter: Parameter, value: Value, stamp: Stamp) -> None:
        if parameter is CAPTURE and player is not None and self._state.inputs:
            self._all[player].spans.switch(bool(value), self.arrival_of(stamp.at))

    def arrival_of(self, at: int) -> int:
        """The sample of the input that answers one of the output."""
        round_trip = self._state.round_trip if self._host.is_live else 0  # a log has it already
        return end_of(self.ring) if at == NOW else at + round_trip

    def tick(self) -> None:
        """Take what has come in since, for each player that isn't still at its last take."""
        rate = self._state.sample_rate
        for player, capture in enumerate(self._all if self._state.inputs else ()):
            least = min(max(2 * capture.took, _QUICKEST_TAKE_SECONDS * rate), _TAKE_SECONDS * rate)
            is_free = capture.spans and not self._lanes[player].is_busy
            if is_free and (span := capture.spans.pop_next(end_of(self.ring), least)):
                self._loop.detach(self.take(player, *span, NOW))

    def take(
        self, player: int, first: int, end: int, at: int, *, is_strict: bool = False
    ) -> Task[None]:
        """Unless it is strict, a failure is only a warning."""
        return self._lanes[player].add(self._taking(player, first, end, at, is_strict))

    async def add_file(self, player: int, path: str, at: int) -> None:
        self._all[player].taken_to, choices = None, self._choices(player)
        line, built = (
            (name_of(player, "capture/load"), [absolute(path)]),
            self._state.built.get(player),
        )
        layout = built.recording.snapshot.layout if built and choices[CAPTURE_ADD.name] else ()
        audio = await self._loop.in_worker(captured_in, path, self._state.sample_rate, layout)
        await self._extend(player, audio, True, at, line, choices)

    async def set_tempo(self, player: int, bpm: float, per_bar: int | None, at: int) -> None:
        capture, choices = self._all[player], self._choices(player)
        if not (self.holds_sound(player) and capture.playing):
            raise WormwayError(f"player {player + 1} has captured no sound")
        channels, adds = len(capture.playing.source.audio), capture.base is not None
        analyze, given = self._analysis.analyze_whole, [bpm] if per_bar is None else [bpm, per_bar]
        if capture.buffer or adds:
            buffer, _ = await self._buffer(player, channels, adds, self._window(choices))
            timed = await self._loop.in_worker(buffer.with_a_beat, bpm, per_bar, analyze)
        else:
            timed = await self._loop.in_worker(retimed, capture.playing, bpm, per_bar, analyze)
        await self._play(player, timed, at, [(name_of(player, "capture/tempo"), given)])

    async def revise(
        self, player: int, new: PreparedSource, at: int, lines: Sequence[Line]
    ) -> None:
        """Play on in the same capture with other audio. A further take begins again from that."""
        await self._play(player, new, at, lines)
        self._all[player].buffer = self._all[player].taken_to = None

    def adopt(
        self, player: int, playing: PreparedSource | None, prepared: PreparedSource | None
    ) -> None:
        """The player has been given an earlier capture, or none."""
        (capture := self._all[player]).end()
        if playing:
            capture.prepared, capture.playing = prepared, playing
            capture.grown.add(playing.snapshot)

    def read(self, player: int, first: int, end: int) -> Float32s:
        """That stretch of the player's inputs."""
        if end <= first:
            raise WormwayError("there is no input in that stretch to capture")
        audio, lost = read_ring(self.ring, max(first, 0), end)
        if lost:
            self._complain(
                player, f"the analysis fell behind by {lost / self._state.sample_rate:.1f} s"
            )
        if isinstance(channels := self._state.get(player, CAPTURE_CHANNELS.name), tuple):
            audio = audio[[int(number) - 1 for number in channels]]
        return audio

    def clear(self, player: int, at: int) -> Task[None]:
        capture, builds = self._all[player], self._host.builds

        async def job() -> None:
            lines = [(name_of(player, "capture/clear"), ())]
            if not self.holds_sound(player):
                builds.mark(player, at, lines)
            elif capture.base:
                await builds.settle(player, Swap(capture.base, at, lines))
            else:
                await builds.empty(player, at, lines)
            capture.end()

        self.drop_untaken(player)
        return self._lanes[player].add(job())

    def drop_untaken(self, player: int) -> None:
        if spans := self._all[player].spans:
            spans.drop_before(end_of(self.ring))

    def restore(self, player: int, at: int) -> Task[None]:
        """Bring back the capture that was last replaced. One that plays goes to the back."""
        capture, lists = self._all[player], lists_of(self._state, player)

        async def job() -> None:
            if not capture.earlier:
                raise WormwayError(f"player {player + 1} has no earlier capture to restore")
            earlier, prepared = capture.earlier[-1], self.prepared(player)
            lines = [(name_of(player, "capture/restore"), ())]
            await self.before_load(player, at)
            await self._host.players.swap_source(player, earlier.recording, at, lines, lists)
            capture.earlier.remove(earlier)
            old, base = capture.playing if capture.had_sound else None, capture.base
            self.adopt(player, earlier.recording, earlier.base or prepared)
            if old:
                await self._put_aside(player, old, base, is_next=False)

        return self._lanes[player].add(job())

    async def before_load(self, player: int, at: int) -> None:
        """Take the rest of the capture that goes, which would later replace the new source.

        A timed load doesn't wait for one that goes on: the rest begins the next.
        """
        capture = self._all[player]
        if capture.spans:
            for span in capture.spans.pop_all(end_of(self.ring), cuts_the_open_one=at == NOW):
                await self._taking(player, *span, NOW, is_strict=False)
        capture.had_sound = self.holds_sound(player)

    async def after_load(self, player: int) -> None:
        capture = self._all[player]
        if capture.had_sound and (old := capture.playing):
            base = capture.base
            capture.end()
            await self._put_aside(player, old, base, is_next=True)

    async def _put_aside(
        self, player: int, old: PreparedSource, base: PreparedSource | None, *, is_next: bool
    ) -> None:
        capture, announce = self._all[player], self._host.subscribers.announce
        capture.earlier, evicted = await self._loop.in_worker(
            with_capture, capture.earlier, old, base, is_next
        )
        if not self._host.is_live:  # a render has no one to ask for it
            return
        who, prefix = f"capture of player {player + 1}", f"/wormway/{name_of(player, 'capture')}"
        if is_next:
            announce(f"The {who} is put aside; {prefix}/restore brings it back.")
        for each in evicted:
            try:
                path = await self._loop.in_worker(write_out, each)
                announce(f"An older {who} has left memory; {prefix}/load {path} brings it back.")
            except WormwayError as error:
                announce(f"An older {who} is lost, as there is no room in memory, and {error}")

    def _choices(self, player: int) -> dict[str, Value]:
        return {each.name: self._state.get(player, each.name) for each in OF_A_CAPTURE}

    def _taking(
        self, player: int, first: int, end: int, at: int, is_strict: bool
    ) -> Coroutine[Any, Any, None]:
        """Read the input now. Returns the job that adds it."""
        capture, choices, rate = self._all[player], self._choices(player), self._state.sample_rate
        audio = self.read(player, first, end)

        async def job() -> None:
            is_new_take, capture.taken_to = first != capture.taken_to, end
            line = name_of(player, "capture/take"), (first / rate, end / rate)
            try:
                await self._extend(player, audio, is_new_take, at, line, choices)
                capture.took = end_of(self.ring) - end if self._host.is_live else math.inf
            except WormwayError as error:
                if is_strict:
                    raise
                self._complain(player, str(error))

        return job()

    async def _extend(
        self,
        player: int,
        audio: Float32s,
        is_new_take: bool,
        at: int,
        line: Line,
        choices: dict[str, Value],
    ) -> None:
        capture, adds = self._all[player], choices[CAPTURE_ADD.name] == 1
        changed = {name: v for name, v in choices.items() if capture.logged.get(name) != v}
        lines = [*((name_of(player, n), as_arguments(v)) for n, v in changed.items()), line]
        keep, capture.logged = self._window(choices), choices
        capture.take_samples = audio.shape[1] + (0 if is_new_take else capture.take_samples)
        self._latest = capture
        try:
            buffer, grown = await self._buffer(player, len(audio), adds, keep)
            capture.is_broken = True
            grown = await self._loop.in_worker(buffer.extend, audio, is_new_take, keep) or grown
            capture.is_broken = False
            if grown:
                await self._play(player, grown, at, lines)
                lines = []
        finally:
            with contextlib.suppress(WormwayError):
                self._host.builds.mark(player, at, lines)

    def _window(self, choices: dict[str, Value]) -> int:
        seconds = CAPTURE_WINDOW.native(choices[CAPTURE_WINDOW.name])
        return round(seconds * self._state.sample_rate)

    async def _play(self, player: int, new: PreparedSource, at: int, lines: Sequence[Line]) -> None:
        capture, tags = self._all[player], (new.source.tag, new.source.timeline)
        has_grown = capture.playing is not None and capture.playing.source.tag in tags
        capture.grown.add(new.snapshot)
        await self._host.builds.settle(player, Swap(new, at, lines, has_grown))
        capture.playing, capture.complaint = new, ""

    async def _buffer(
        self, player: int, channels: int, adds: bool, keep: int
    ) -> tuple[CaptureBuffer, PreparedSource | None]:
        """The one to go on with. If it had to be begun again, also what it then made."""
        capture, built = self._all[player], self._state.built.get(player)
        playing = built.recording if built else None  # not a source that it is yet to share
        if playing is not capture.playing:
            capture.buffer, capture.prepared, capture.playing = None, playing, playing
        base, old = capture.prepared if adds else None, capture.buffer
        if old and old.base is base and not capture.is_broken:
            return old, None
        rate, settings = self._state.sample_rate, self._host.players.settings
        restored = playing.source if playing and self.holds_sound(player) else None

        def begin() -> tuple[CaptureBuffer, PreparedSource | None]:
            grow = self._analysis.grower(player, base.snapshot if base else None, rate, settings)
            buffer = CaptureBuffer(base, channels, rate, settings, grow)
            so_far = restored.audio[:, int(restored.fixed) :] if restored else None
            so_far = old.captured() if old else so_far
            return buffer, None if so_far is None else buffer.extend(so_far, True, keep)

        capture.is_broken = True
        capture.buffer, grown = await self._loop.in_worker(begin)
        return capture.buffer, grown

    def _complain(self, player: int, reason: str) -> None:
        """Once, however many takes meet the same trouble."""
        if self._all[player].complaint != reason and not self._loop.is_closing:
            self._all[player].complaint = reason
            warn(f"The capture of player {player + 1} is not all playable: {reason}")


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
