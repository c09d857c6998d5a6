"""A MIDI keyboard on a JACK server, which also hears what Wormway plays."""

import collections
import time

import numpy as np

from tests.support.jack import RATE
from tests.support.processes import PATIENCE


class Keyboard:
    def __init__(self, env, name):
        import jack

        self._client = client = jack.Client(
            name, no_start_server=True, servername=env["JACK_DEFAULT_SERVER"]
        )
        self._out, self._in = (
            client.midi_outports.register("out"),
            client.midi_inports.register("in"),
        )
        self._ear = client.inports.register("ear")
        self._waiting, self._received, self.arrivals = collections.deque(), [], []
        self._now = self._sent_at = self._sounded_at = self._quiet_since = 0
        self._is_closing, self._has_ended, self._exit = False, False, jack.CallbackExit
        client.set_process_callback(self._process)
        client.activate()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        self.close()

    @property
    def is_connected(self):
        return self._out.number_of_connections and self._in.number_of_connections

    def close(self):
        """JACK cancels a callback's thread, even one that holds the GIL; so that must end first."""
        if not self._is_closing:
            self._is_closing = True
            self._wait(lambda: self._has_ended)
            time.sleep(0.1)
            self._client.close(ignore_errors=True)

    def connect(self, to, back):
        self._out.connect(to)
        self._in.connect(back)

    def listen_to(self, port):
        self._ear.connect(port)

    def send(self, *messages, per_second=np.inf, after=0.01):
        first, step = self._now + round(after * RATE) // 256 * 256, RATE / per_second
        self._waiting += [(first + n * step, each) for n, each in enumerate(messages)]

    def received(self):
        return list(self._received)

    def delay_of(self, press, release):
        """In samples, from the message to the sound."""
        self._wait(lambda: self._now > self._quiet_since + 2048)
        self._sounded_at = 0
        self.send(press)
        self._wait(lambda: self._sounded_at)
        delay = self._sounded_at - self._sent_at
        self.send(release)
        return delay

    def _wait(self, condition):
        deadline = time.monotonic() + PATIENCE
        while not condition():
            assert time.monotonic() < deadline
            time.sleep(0.005)

    def _process(self, frames):
        self._out.clear_buffer()
        if self._is_closing:
            self._has_ended = True
            raise self._exit
        while self._waiting and self._waiting[0][0] < self._now + frames:
            due, message = self._waiting.popleft()
            self._sent_at = max(int(due), self._now)
            self._out.write_midi_event(self._sent_at - self._now, message)
        for offset, data in self._in.incoming_midi_events():
            self._received.append(list(bytes(data)))
            self.arrivals.append(self._now + offset)
        if len(loud := np.flatnonzero(self._ear.get_array())):
            self._sounded_at = self._sounded_at or self._now + int(loud[0])
            self._quiet_since = self._now + frames
        self._now += frames
