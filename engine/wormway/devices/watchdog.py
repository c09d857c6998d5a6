"""Noticing that a device has stopped asking for sound, and opening it again."""

import threading
import time
from collections.abc import Callable

from wormway.devices.choosing import Device
from wormway.rt.callback import Core
from wormway_analysis.base.errors import WormwayError, warn, warn_each_time

_STALLED_SECONDS = 2.0
_RETRY_SECONDS = 0.5
_LONGEST_LOOK = 0.1  # a longer gap means that this process was asleep too


class Watchdog:
    def __init__(self, device: Device, core: Core, closing: threading.Event) -> None:
        self._device, self._core, self._closing = device, core, closing
        self.is_stalled = False
        self.on_change: list[Callable[[bool], None]] = []  # told whether it is playing
        self._delivered, self._still_for, self._looked_at = 0, 0.0, time.monotonic()
        self._reopening: threading.Thread | None = None

    def look(self) -> bool:
        """Call it often. True if the device has taken sound since the last time."""
        before, self._delivered = self._delivered, self._core.delivered
        last, self._looked_at = self._looked_at, time.monotonic()
        has_moved, gap = self._delivered != before, min(self._looked_at - last, _LONGEST_LOOK)
        is_waiting = self._reopening is not None and self._reopening.is_alive()
        self._still_for = 0.0 if has_moved or is_waiting else self._still_for + gap
        if has_moved:
            self._tell(False, "is playing again")
        elif self._still_for > _STALLED_SECONDS + self._device.latency:
            self._tell(True, "has stopped playing. Wormway will go on when it is back")
            self._reopening = threading.Thread(target=self._reopen, name="reopen", daemon=True)
            self._reopening.start()
        return has_moved

    def _reopen(self) -> None:
        reasons = set()
        while not self._closing.is_set():
            try:
                return self._device.reopen(self._core)
            except WormwayError as error:
                if str(error) not in reasons:
                    reasons.add(str(error))
                    warn(f"Still waiting: {error}")
            self._closing.wait(_RETRY_SECONDS)
        return None

    def _tell(self, is_stalled: bool, news: str) -> None:
        if is_stalled != self.is_stalled and not self._closing.is_set():
            self.is_stalled = is_stalled
            warn_each_time(f"{self._device.name} {news}.")
            for listener in self.on_change:
                listener(not is_stalled)
