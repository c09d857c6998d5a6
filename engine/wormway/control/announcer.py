"""Telling the user something on stderr, on every page, and through every subscriber."""

from collections.abc import Callable

from wormway.control.subscribers import Subscribers
from wormway.host.complaints import warn_each_time

NOTICE = "notice"


class Announcer:
    def __init__(self, subscribers: Subscribers) -> None:
        self.listeners: list[Callable[[str], None]] = [
            warn_each_time,
            lambda text: subscribers.tell(NOTICE, [text]),
        ]

    def say(self, text: str) -> None:
        for listener in self.listeners:
            listener(text)
