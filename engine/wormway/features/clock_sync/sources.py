"""What the leaders of the clock share. Each tells where its beat is, and the clock draws level."""

from typing import ClassVar

from wormway.control.changes import Stamp
from wormway.control.command_queue import AudioCommand
from wormway.control.host import Host
from wormway.rt.commands import PULSE, RESET, RUN
from wormway.spec.common import BPM


class ClockSource:
    """A subclass calls `pulse`. All of it runs on the control thread."""

    title: ClassVar[str]

    def __init__(self, host: Host) -> None:
        self._host, self._state = host, host.state
        self.is_chosen = False
        self._silent_at: float | None = None  # the sample by which more is expected
        self._is_silent = False

    def choose(self, is_chosen: bool) -> None:
        self.is_chosen, self._silent_at, self._is_silent = is_chosen, None, False

    def propose_tempo(self, bpm: float) -> None:
        """The user has set one. Most leaders take no notice."""

    def pulse(self, beat: float, bpm: float, heard_at: float, patience: float | None) -> None:
        """The leader is at `beat` at that sample. More is due in so many seconds, if at all."""
        pulse(self._host, beat, bpm, heard_at, self)
        self.expect_more(heard_at, patience)
        if self._is_silent:
            self._is_silent = False
            self._host.subscribers.announce(f"{self.title} leads the clock again.")

    def expect_more(self, since: float, patience: float | None) -> None:
        rate, since = self._state.sample_rate, max(since, self._state.core.now)
        self._silent_at = None if patience is None else since + patience * rate

    def watch(self) -> None:
        if self._silent_at is not None and self._state.core.now > self._silent_at:
            self._silent_at, self._is_silent = None, True
            tempo = self._state.transport.read().clock.tempo
            self._host.subscribers.announce(
                f"{self.title} is silent; the clock keeps its tempo, {tempo:.1f} bpm."
            )


def pulse(host: Host, beat: float, bpm: float, heard_at: float, origin: object) -> None:
    """What is being heard now was rendered long since, so it is told for a later sample.

    With no `origin` it is from a log, in which the tempo has a line of its own.
    """
    state, sample = host.state, max(round(heard_at), host.scheduler.earliest)
    bpm = BPM.nearest(bpm)
    beat += (sample - heard_at) / state.sample_rate * bpm / 60
    if origin is not None:
        state.set(None, BPM, bpm, stamp=Stamp(sample, origin))
    lines = [("clock/beat", (beat, bpm))]
    state.commands.send(AudioCommand(PULSE, value=beat, time=sample, lines=lines))


def reset(host: Host, beat: float, at: int) -> None:
    lines = [("clock/position", [beat]) if beat else ("clock/reset", [])]
    host.state.commands.send(AudioCommand(RESET, value=beat, time=at, lines=lines))


def run(host: Host, is_running: bool, at: int) -> None:
    lines = [("clock/start" if is_running else "clock/stop", ())]
    host.state.commands.send(AudioCommand(RUN, value=is_running, time=at, lines=lines))
