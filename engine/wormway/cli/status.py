"""The status line of `wormway play`."""

import math
import sys
import time

from wormway.cli import terminal
from wormway.control.host import Host
from wormway.features.user_modes.feature import UserModeFeature

_STATUS_SECONDS = 0.5
_LOG_SECONDS = 10.0  # the least time between two status lines in a log


class StatusLine:
    def __init__(self, host: Host, port: int) -> None:
        assert host.stream
        self._host, self._stream, self._port = host, host.stream, port
        self._logged: object = None
        self._logged_at = -math.inf
        host.feature(UserModeFeature).on_reload = lambda path: terminal.notice(f"Reloaded {path}.")

    def show_for(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        try:
            while (left := end - time.monotonic()) > 0:
                self._show()
                if self._host.quit_asked.wait(min(left, _STATUS_SECONDS)):
                    return
        finally:
            terminal.show_status("")

    def _show(self) -> None:
        status, (stage, done) = self._stream.status(), self._host.jobs.progress
        mode = self._host.loop.call(self._host.state.get, 0, "mode")
        work = stage if stage == "compiling" else f"loading {done:.0%}"
        line = (
            f"{self._stream.device.name} | {status['latency'] * 1000:.1f} ms | OSC {self._port} | "
            f"{mode} | CPU {status['cpu']:.0%} | underruns {status['underruns']}"
        )
        if status["inputs"]:
            line += f" | input {status['input']:.0f} dB | overflows {status['overflows']}"
        news = mode, status["underruns"], status["overflows"]
        if sys.stderr.isatty():
            terminal.show_status(f"{line} | {work}" if done < 1 else line)
        elif news != self._logged and time.monotonic() > self._logged_at + _LOG_SECONDS:
            terminal.notice(line)
            self._logged, self._logged_at = news, time.monotonic()
