"""Telling a hand on a controller from the controller's echo of what it was sent."""

import time
from collections import deque
from dataclasses import dataclass

OVER_A_NETWORK, OVER_A_CABLE = 4.0, 0.2  # seconds that an echo may take

_QUICKER_THAN_A_HAND = 0.25
_MOST_AWAITED = 512
_COARSEST_STEP = 1.01 / 127  # of the range: MIDI's


@dataclass(frozen=True, slots=True)
class _Sent:
    reading: float
    hops: int  # how many messages in a row, that may each have been an echo, led to it
    time: float


class Echoes:
    """Those that may still come from one controller."""

    def __init__(self, patience: float) -> None:
        self._patience = patience
        self._awaited: dict[str, deque[_Sent]] = {}
        self._is_known_to_echo = False
        self._unanswered: set[str] = set()  # sources that have shown that they don't echo

    def expect(self, source: str, reading: float, hops: int) -> None:
        self._still_awaited(source).append(_Sent(reading, hops, time.monotonic()))

    def hear(self, source: str, reading: float, ends: tuple[float, float]) -> int | None:
        """None for an echo. Else its hops: 0 unless it may be one that was rounded past knowing."""
        if not (awaited := self._still_awaited(source)):
            return 0
        span, latest = abs(ends[1] - ends[0]), awaited[-1]
        if source in self._unanswered:
            is_quick = time.monotonic() - latest.time < _QUICKER_THAN_A_HAND
            if not (is_quick and _is_rounded(latest.reading, reading, span)):
                return latest.hops + 1 if is_quick else 0
            self._unanswered.remove(source)
        for index, sent in enumerate(awaited):
            if _is_rounded(sent.reading, reading, span):
                self._is_known_to_echo |= reading not in ends  # a button gives those anyway
                for _ in range(index + 1):  # echoes keep their order, though some may be lost
                    awaited.popleft()
                return None
        if not self._is_known_to_echo:
            awaited.clear()
        return latest.hops + 1

    def _still_awaited(self, source: str) -> deque[_Sent]:
        awaited = self._awaited.setdefault(source, deque(maxlen=_MOST_AWAITED))
        while awaited and awaited[0].time < time.monotonic() - self._patience:
            awaited.popleft()
            if not awaited:
                self._unanswered.add(source)
        return awaited


def _is_rounded(sent: float, heard: float, span: float) -> bool:
    steps = [step for step in (1, 0.1, 0.01) if step <= span / 10]
    return abs(heard - sent) <= span * _COARSEST_STEP or any(
        abs(heard - sent) <= step * 0.5001 and abs(heard / step - round(heard / step)) < 1e-3
        for step in steps
    )
