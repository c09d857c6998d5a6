"""The status line of `wormway play`."""

import math
import sys
import time
from typing import TYPE_CHECKING

from wormway.cli import terminal

if TYPE_CHECKING:
    from wormway.app.live import Performance

_STATUS_SECONDS = 0.5
_LOG_SECONDS = 10.0  # the least time between two status lines in a log


class StatusLine:
    def __init__(self, performance: "Performance", port: int) -> None:
        self._live, self._quit_asked, self._port = performance.live, performance.quit_asked, port
        self._loading = ""
        self._logged: object = None
        self._logged_at = -math.inf
        performance.host.jobs.progress = self._on_progress
        performance.host.mode_files.on_reload.append(lambda p: terminal.notice(f"Reloaded {p}."))

    def show_for(self, seconds: float) -> None:
        end = time.monotonic() + seconds
        try:
            while (left := end - time.monotonic()) > 0:
                self._host()
                if self._quit_asked.wait(min(left, _STATUS_SECONDS)):
                    return
        finally:
            terminal.show_status("")

    def _on_progress(self, stage: str, done: float) -> None:
        work = stage if stage == "compiling" else f"loading {done:.0%}"
        self._loading = f" | {work}" if done < 1 else ""

    def _host(self) -> None:
        status, mode = self._live.status(), self._live.state.get(0, "mode")
        line = (
            f"{self._live.device.name} | {status['latency'] * 1000:.1f} ms | OSC {self._port} | "
            f"{mode} | CPU {status['cpu']:.0%} | underruns {status['underruns']}"
        )
        if status["inputs"]:
            line += f" | input {status['input']:.0f} dB | overflows {status['overflows']}"
        updates = mode, status["underruns"], status["overflows"]
        if sys.stderr.isatty():
            terminal.show_status(line + self._loading)
        elif updates != self._logged and time.monotonic() > self._logged_at + _LOG_SECONDS:
            terminal.notice(line)
            self._logged, self._logged_at = updates, time.monotonic()
