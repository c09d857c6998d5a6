"""Telling the user something on stderr, on every page, and through every subscriber."""

from collections.abc import Callable

from wormway.control.callers import Caller
from wormway.control.subscribers import Subscribers
from wormway_analysis.base.errors import warn_each_time

NOTICE = "notice"


class Announcer:
    def __init__(self, subscribers: Subscribers) -> None:
        self._subscribers = subscribers
        self.listeners: list[Callable[[str], None]] = [warn_each_time]

    def say(self, text: str, concerned: Caller | None = None) -> None:
        """The sender of a message that it is about is told too, subscribed or not."""
        self._subscribers.tell(NOTICE, [text], but=concerned)
        if concerned:
            concerned.reply(NOTICE, text)
        for listener in self.listeners:
            listener(text)
