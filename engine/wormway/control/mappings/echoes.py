"""Telling a hand on a controller from the controller's echo of what it was sent."""

import time
from collections import deque
from dataclasses import dataclass

_PATIENCE_SECONDS = 4.0
_MOST_AWAITED = 512
_COARSEST_STEP = 1.01 / 127  # of the range: MIDI's


@dataclass(frozen=True, slots=True)
class _Sent:
    reading: float
    hops: int  # how many messages in a row, that may each have been an echo, led to it
    expires: float


class Echoes:
    """Those that may still come from one controller."""

    def __init__(self) -> None:
        self._awaited: dict[str, deque[_Sent]] = {}
        self._is_known_to_echo = False

    def expect(self, source: str, reading: float, hops: int) -> None:
        sent = _Sent(reading, hops, time.monotonic() + _PATIENCE_SECONDS)
        self._awaited.setdefault(source, deque(maxlen=_MOST_AWAITED)).append(sent)

    def hear(self, source: str, reading: float, ends: tuple[float, float]) -> int | None:
        """None for an echo. Else its hops: 0 unless it may be one that was rounded past knowing."""
        awaited, now = self._awaited.get(source), time.monotonic()
        while awaited and awaited[0].expires < now:
            awaited.popleft()
        if not awaited:
            return 0
        for index, sent in enumerate(awaited):
            if _is_rounded(sent.reading, reading, abs(ends[1] - ends[0])):
                self._is_known_to_echo |= reading not in ends  # a button gives those anyway
                for _ in range(index + 1):  # echoes keep their order, though some may be lost
                    awaited.popleft()
                return None
        hops = awaited[-1].hops + 1
        if not self._is_known_to_echo:
            awaited.clear()
        return hops


def _is_rounded(sent: float, heard: float, span: float) -> bool:
    steps = [step for step in (1, 0.1, 0.01) if step <= span / 10]
    return abs(heard - sent) <= span * _COARSEST_STEP or any(
        abs(heard - sent) <= step * 0.5001 and abs(heard / step - round(heard / step)) < 1e-3
        for step in steps
    )
