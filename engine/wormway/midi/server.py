"""The MIDI thread. It polls, since a callback in Python would hold up the system's own thread."""

import contextlib
import sys
import threading
import time
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Any

from wormway.control.host import Host
from wormway.control.loop import Task
from wormway.devices.timeline import Least
from wormway.features.clock_sync.feature import ClockSyncFeature
from wormway.features.mappings.driving import Mappings
from wormway.features.midi.input import MidiInput
from wormway.files.paths import Paths
from wormway.midi.outputs import ClockSender, FeedbackSender, Message, NoteSender
from wormway.midi.systems import NO_MIDI, System, systems
from wormway.rt.commands import NOW
from wormway.spec.common import CLOCK_OUT
from wormway.timing.transport import TransportReader
from wormway_analysis.base.errors import reason_of

VIRTUAL = "virtual"  # as a port's name: it opens no other

_POLL_SECONDS, _SCAN_SECONDS, _PARTING_SECONDS = 0.001, 0.05, 0.05
_RETRY_SECONDS = 0.25
_BATCH = 64  # messages of one port

Heard = tuple[MidiInput, Sequence[int] | None, float]  # None once it has been unplugged


@dataclass(eq=False)
class _Port:
    is_input: bool
    wanted: str | None  # a part of its name; None for a virtual one
    system: System | None = None
    name: str = ""
    client: Any = None
    is_missed: bool = False  # and the user has been told
    input: MidiInput | None = None
    clock: ClockSender = field(default_factory=ClockSender)
    elapsed: float = 0.0  # at its latest message, by the system's stamps
    delays: Least = field(default_factory=Least)


@dataclass
class _Lost:
    """A system whose server has stopped."""

    title: str
    may_return: bool
    due: float = 0.0  # the next look
    sample: int = -1  # of the sound, at the last one


@contextlib.contextmanager
def serving_midi(
    inputs: Sequence[str], outputs: Sequence[str], host: Host, paths: Paths
) -> Iterator[None]:
    """Enter it before the sound starts. The ports that are there are open when it returns."""
    server, interval = _Server(inputs, outputs, host, paths), sys.getswitchinterval()
    (thread := threading.Thread(target=server.run, name="MIDI", daemon=True)).start()
    server.has_opened.wait()
    sys.setswitchinterval(min(interval, _POLL_SECONDS / 2))  # or a busy thread would delay notes
    try:
        yield
    finally:
        server.closing.set()
        thread.join()
        sys.setswitchinterval(interval)


class _Server:
    def __init__(
        self, inputs: Sequence[str], outputs: Sequence[str], host: Host, paths: Paths
    ) -> None:
        assert host.stream
        self.has_opened, self.closing = threading.Event(), threading.Event()
        self._host, self._paths, self._timeline = host, paths, host.stream.timeline
        self._core, self._transport = host.state.core, TransportReader(host.state.core.transport)
        self._sends_clock = host.state.controls[None, CLOCK_OUT.name]
        self._leader, self._mappings = host.feature(ClockSyncFeature).midi, host.feature(Mappings)
        self._notes, self._feedback = NoteSender(host.state.sent_notes), FeedbackSender()
        self._ports = [
            _Port(is_input, name)
            for is_input, names in ((True, inputs), (False, outputs))
            for name in dict.fromkeys(names)
            if name.lower() != VIRTUAL
        ]
        self._systems: list[System] = []
        self._lost: _Lost | None = None
        self._heard: list[Heard] = []
        self._notices: list[str] = []
        self._has_new_output = False
        self._delivery: Task[None] | None = None
        self._complaint = ""

    def run(self) -> None:
        try:
            self._open()
        finally:
            self.has_opened.set()
        due = 0.0
        while not self.closing.is_set():
            time.sleep(_POLL_SECONDS)
            try:
                self._outlast_servers()
                if time.perf_counter() >= due:
                    due = time.perf_counter() + _SCAN_SECONDS
                    self._scan()
                if self._host.loop.is_running:
                    self._read()
                    self._write()
            except Exception as error:  # a driver's failure must not end the show
                if self._complaint != (reason := reason_of(error)):
                    self._notices.append(f"MIDI goes on after this: {reason}")
                self._complaint = reason
        self._close()

    def _open(self) -> None:
        self._systems = systems()
        if not self._systems:
            self._ports, self._notices = [], [f"Playing without MIDI ports: {NO_MIDI}."]
        for system in self._systems:
            self._open_virtual_ports(system)
        self._scan()

    def _open_virtual_ports(self, system: System) -> None:
        for is_input in (True, False):
            self._plug(port := _Port(is_input, None), system, None)
            self._ports += [port] * bool(port.client)

    def _outlast_servers(self) -> None:
        """JACK's may stop, and start again."""
        for system in [each for each in self._systems if each.lost.is_set()]:
            self._systems.remove(system)
            system.abandon()
            for port in [each for each in self._ports if each.client and each.system is system]:
                self._unplug(port)
            self._ports = [each for each in self._ports if each.client or each.wanted is not None]
            self._notices.append(f"MIDI through {system.title} has stopped; it is awaited.")
            # A new client would free the sound's old one, which PortAudio has yet to close.
            self._lost = _Lost(system.title, "sounddevice" not in sys.modules)
        if (lost := self._lost) and time.perf_counter() >= lost.due:
            is_playing = self._core.now != lost.sample
            lost.due, lost.sample = time.perf_counter() + _RETRY_SECONDS, self._core.now
            lost.may_return |= not is_playing
            for system in systems() if lost.may_return and is_playing else ():
                if system.title == lost.title:
                    self._systems, self._lost = [*self._systems, system], None
                    self._open_virtual_ports(system)

    def _scan(self) -> None:
        for port in [each for each in self._ports if each.wanted is not None]:
            found = [(system, n) for system in self._systems for n in system.ports(port.is_input)]
            side = "input" if port.is_input else "output"
            if port.client and (port.system, port.name) not in found:
                self._unplug(port)
                self._notices.append(f"The MIDI {side} {port.name} has gone; it is awaited.")
            if port.client:
                continue
            taken = [
                (p.system, p.name) for p in self._ports if p.client and p.is_input == port.is_input
            ]
            wanted = str(port.wanted).casefold()
            fitting = [each for each in found if wanted in each[1].casefold() and each not in taken]
            if fitting:
                self._plug(port, *min(fitting, key=lambda each: each[1].casefold() != wanted))
            if port.client:
                self._notices.append(f"The MIDI {side} {port.name} is open.")
            elif not port.is_missed:
                others = ", ".join(name for _, name in found) or "none"
                cause = "can't be opened" if fitting else f"is not there (there are: {others})"
                self._notices.append(f"The MIDI {side} {port.wanted!r} {cause}; it is awaited.")
            port.is_missed = True

    def _plug(self, port: _Port, system: System, name: str | None) -> None:
        port.system, port.name = system, name or "The virtual MIDI input"
        port.client, port.clock, port.delays = (
            system.open(port.is_input, name),
            ClockSender(),
            Least(),
        )
        if port.client and port.is_input:
            feedback = self._feedback
            port.input = MidiInput(self._host, port.name, self._paths, feedback, feedback.pairs)
        self._has_new_output |= bool(port.client) and not port.is_input

    def _unplug(self, port: _Port) -> None:
        if port.input:
            self._heard.append((port.input, None, 0.0))
        client, port.client, port.input = port.client, None, None
        if port.system and port.system.lost.is_set():
            port.system.abandon(client)
        else:
            client.close_port()
            client.delete()

    def _read(self) -> None:
        """While the control thread is at the last batch, the system keeps what comes."""
        if self._delivery and not self._delivery.done():
            return
        for port in self._ports:
            messages: list[tuple[MidiInput, Message, float]] = []
            while port.input and len(messages) < _BATCH and (taken := port.client.get_message()):
                port.elapsed += taken[1]
                messages.append((port.input, taken[0], port.elapsed))
            if messages:  # a look can only be late, so the least delay of many is the true one
                delay = port.delays.after(now := time.perf_counter(), now - port.elapsed)
                sample_at = self._timeline.sample_at_count
                self._heard += [(to, data, sample_at(at + delay)) for to, data, at in messages]
        if self._heard or self._notices or self._has_new_output:
            news = self._heard, self._notices, self._has_new_output
            self._heard, self._notices, self._has_new_output = [], [], False
            self._delivery = self._host.loop.submit(self._deliver, *news)
            self._host.loop.detach(self._delivery)

    def _deliver(self, heard: list[Heard], notices: list[str], has_new_output: bool) -> None:
        """On the control thread."""
        for port, data, sample in heard:
            if data is None:
                port.let_go()
            else:
                port.hear(data, NOW, sample)
        for text in notices:
            self._host.subscribers.announce(text)
        if has_new_output:
            self._mappings.midi_feedback.forget(self._feedback)
            self._mappings.midi_feedback.greet([self._feedback])

    def _write(self) -> None:
        heard = self._timeline.sample_now()
        # A leader that heard its own clock come back would start and stop itself.
        leads = self._sends_clock.value == 1 and not self._leader.is_chosen and self._core.delivered
        clock = self._transport.read().clock if leads else None
        self._send([*self._notes.due(heard), *self._feedback.due()], clock, heard)

    def _send(self, messages: list[Message], clock: Any, heard: float) -> None:
        for port in self._ports:
            if port.client and not port.is_input:
                for message in (*port.clock.due(clock, heard), *messages):
                    port.client.send_message(message)

    def _close(self) -> None:
        with contextlib.suppress(Exception):
            self._outlast_servers()
            self._send([*self._notes.ended()], None, 0.0)
            time.sleep(_PARTING_SECONDS)
            for port in [each for each in self._ports if each.client]:
                self._unplug(port)
        self._ports, self._systems = [], []
