"""Following Ableton Link through Carabiner, a program that speaks lines of text over TCP.

Link's own library is under the GPL, so it stays in that program.
"""

import math
import os
import re
import socket
import threading
import time
from collections.abc import Iterator
from functools import partial

from wormway.control.durations import tempo_and_bar
from wormway.control.host import Host
from wormway.devices.timeline import Least
from wormway.features.clock_sync.sources import ClockSource
from wormway.spec import values
from wormway.spec.limits import LOOPBACK

PORT_VARIABLE, DEFAULT_PORT = "WORMWAY_LINK_PORT", 17_000

_ASK_SECONDS, _RETRY_SECONDS, _PATIENCE_SECONDS = 0.1, 0.5, 1.5
_STATUS_BAR = 4  # the beats in a bar, for the beat in a status
_ANSWER = re.compile(r"(status|beat-at-time) \{([^{}]*)\}")
_FIELD = re.compile(r":(\w+) (-?\d{1,20}(?:\.\d+)?)")
_LONGEST_ANSWER = 4096


class Link(ClockSource):
    title = "Link"

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._session: _Session | None = None

    def choose(self, is_chosen: bool) -> None:
        super().choose(is_chosen)
        if self._session:
            self._session.closing.set()
        self._session = None
        if is_chosen and self._host.is_live:
            port = values.whole(
                PORT_VARIABLE, os.environ.get(PORT_VARIABLE, DEFAULT_PORT), 1, 65_535
            )
            self._session = _Session(self, self._host, port)

    def propose_tempo(self, bpm: float) -> None:
        if self._session:
            self._session.proposals.append(bpm)

    def hear(self, session: "_Session", beat: float, bpm: float, bar: float, count: float) -> None:
        """`count` is the reading of `time.perf_counter` at that beat."""
        if session is self._session and self._host.stream:
            session.bar = tempo_and_bar(self._state)[1]
            beat += max(math.ceil(-beat / bar), 0) * bar  # Link may count from below 0
            if bar == session.bar and not session.proposals:
                heard_at = self._host.stream.timeline.sample_at_count(count)
                self.pulse(beat, bpm, heard_at, _PATIENCE_SECONDS)


class _Session:
    """A thread that asks where the beat is, and connects again for as long as it must."""

    def __init__(self, link: Link, host: Host, port: int) -> None:
        self.closing, self.proposals, self.bar = (
            threading.Event(),
            list[float](),
            float(_STATUS_BAR),
        )
        self._link, self._host, self._port = link, host, port
        threading.Thread(target=self._run, name="Link", daemon=True).start()

    @property
    def _is_open(self) -> bool:
        return not (self.closing.is_set() or self._host.loop.is_closing)

    def _run(self) -> None:
        is_told = False
        while self._is_open:
            try:
                with socket.create_connection((LOOPBACK, self._port), _RETRY_SECONDS) as connection:
                    is_told = True  # from here on, its silence is told of
                    connection.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
                    self._converse(connection)
            except OSError as error:
                if not is_told:
                    text = (
                        f"Link needs the program Carabiner, and none answers on port {self._port} "
                        f"({error.strerror or error}). The clock keeps its tempo until one does."
                    )
                    self._host.loop.submit(self._host.subscribers.announce, text)
                is_told = True
            self.closing.wait(_RETRY_SECONDS)

    def _converse(self, connection: socket.socket) -> None:
        """An answer can only come late, so the least gap between the two clocks is the true one."""
        gaps, gap, bpm = Least(), 0.0, 0.0
        for kind, fields, arrival in self._answers(connection):
            bar, beat = fields.get("quantum", _STATUS_BAR), fields.get("beat")
            if beat is None:
                continue
            if kind == "status" and fields.get("bpm", 0) > 0 and "start" in fields:
                bpm = fields["bpm"]
                fields["when"] = fields["start"] + beat * 60e6 / bpm
                gap = gaps.after(arrival, arrival - fields["when"] / 1e6)
                if self.bar != _STATUS_BAR:
                    connection.sendall(f"beat-at-time {fields['when']:.0f} {self.bar}\n".encode())
            if bpm and bar > 0 and "when" in fields:
                count = fields["when"] / 1e6 + gap
                self._host.loop.submit(partial(self._link.hear, self, beat, bpm, bar, count))

    def _answers(self, connection: socket.socket) -> Iterator[tuple[str, dict[str, float], float]]:
        text, due = "", 0.0
        while self._is_open:
            if (now := time.perf_counter()) >= due:
                due, proposed = now + _ASK_SECONDS, self.proposals[:]
                connection.sendall(f"bpm {proposed[-1]}\n".encode() if proposed else b"status\n")
                del self.proposals[: len(proposed)]
            connection.settimeout(due - now)
            try:
                if not (data := connection.recv(_LONGEST_ANSWER)):
                    return
            except TimeoutError:
                continue
            arrival, text = time.perf_counter(), text + data.decode(errors="replace")
            for kind, fields in _ANSWER.findall(text):
                yield (
                    kind,
                    {name: float(number) for name, number in _FIELD.findall(fields)},
                    arrival,
                )
            text = text.rpartition("}")[2][-_LONGEST_ANSWER:]
