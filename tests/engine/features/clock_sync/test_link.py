"""Link, against a stand-in on loopback that follows Carabiner's documented protocol."""

import contextlib
import socketserver
import threading
import time

import pytest

import wormway
from tests.support import signals
from tests.support.processes import until
from tests.support.rig import Listener
from wormway.timing.clock import beat_at_time

pytestmark = pytest.mark.filterwarnings("ignore::wormway.WormwayWarning")


class Carabiner(socketserver.ThreadingTCPServer):
    """Its microseconds are on a clock of its own. In bars of 3 its beats are one further on."""

    daemon_threads = allow_reuse_address = True

    def __init__(self, port=0, bpm=133.0):
        super().__init__(("127.0.0.1", port), Connection)
        self.bpm, self.start, self.is_up = bpm, self.now() - 7_654_321, True
        threading.Thread(target=self.serve_forever, args=(0.02,), daemon=True).start()

    def now(self):
        return round(1e6 * time.perf_counter()) + 10**12

    def beat_at(self, when, quantum=4):
        return (when - self.start) * self.bpm / 60e6 + (quantum == 3)

    def answer(self, command, *arguments):
        if command == "beat-at-time":
            when, quantum = int(arguments[0]), float(arguments[1])
            beat = self.beat_at(when, quantum)
            return f"beat-at-time {{ :when {when} :quantum {quantum:f} :beat {beat:f} }}"
        if command == "bpm":
            beat, self.bpm = self.beat_at(now := self.now()), float(arguments[0])
            self.start = round(now - beat * 60e6 / self.bpm)
        beat = self.beat_at(self.now())
        return f"status {{ :peers 1 :bpm {self.bpm:f} :start {self.start} :beat {beat:f} }}"

    def close(self):
        self.is_up = False
        self.shutdown()
        self.server_close()


class Connection(socketserver.StreamRequestHandler):
    disable_nagle_algorithm = True

    def handle(self):
        with contextlib.suppress(OSError):
            self.wfile.write(
                f'version "1.2.0"\nstatus {{ :bpm }}\n{self.server.answer("status")}\n'.encode()
            )
            while (line := self.rfile.readline()) and self.server.is_up:
                self.wfile.write(f"{self.server.answer(*line.decode().split())}\n".encode())


def is_level(engine, link, quantum=4):
    host = engine._host

    def gap():
        ours = beat_at_time(host.state.transport.read().clock, host.stream.timeline.sample_now())
        return ours - link.beat_at(link.now(), quantum)

    return abs(host.loop.call(gap)) * 60 / link.bpm < 0.001 and engine.get("clock/bpm") == link.bpm


def test_it_follows_the_session_leads_its_tempo_and_outlives_it(monkeypatch):
    notices = []
    with wormway.play(signals.drums(), device="null") as engine:
        Listener(engine._host, announced=notices.append)
        with contextlib.closing(Carabiner()) as link:
            monkeypatch.setenv("WORMWAY_LINK_PORT", str(port := link.server_address[1]))
            engine.set("clock/source", "link")
            until(lambda: is_level(engine, link))
            engine.set("clock/bpm", 90)
            until(lambda: link.bpm == 90 and is_level(engine, link))
            engine.set("clock/meter", "3/4")
            until(lambda: is_level(engine, link, 3))
            notices.clear()
        until(lambda: "Link is silent; the clock keeps its tempo, 90.0 bpm." in notices)
        with contextlib.closing(Carabiner(port, 150.0)) as link:
            until(lambda: is_level(engine, link, 3))
            assert "Link leads the clock again." in notices
            engine.set("clock/source", "internal")
            until(lambda: "Link" not in [thread.name for thread in threading.enumerate()])


def test_without_carabiner_it_says_so_and_plays_on():
    notices = []
    with wormway.play(signals.drums(), device="null") as engine:
        Listener(engine._host, announced=notices.append)
        engine.set("clock/source", "link")
        until(lambda: any("Link needs the program Carabiner" in each for each in notices))
        assert engine.status()["bpm"] == pytest.approx(120, abs=0.1)
