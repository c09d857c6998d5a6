"""Saying when the callback sheds work, and making it do so again from a log."""

from wormway.control.callers import Request
from wormway.control.command_queue import AudioCommand
from wormway.control.feature import Feature, command
from wormway.control.host import Host
from wormway.control.observer import EventArray
from wormway.modes.common.events import SHEDDING
from wormway.rt.commands import SHED
from wormway.rt.shedding import DEEPEST
from wormway.spec import values
from wormway_analysis.base.errors import WormwayError


class SheddingFeature(Feature):
    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._level = 0

    @command("shed LEVEL", is_exact=True)
    def shed(self, request: Request) -> None:
        """In a log: how much work was left out, so that the engine could keep up."""
        if not request.caller.is_a_log:
            raise WormwayError("shed is only for logs; use master/max_voices to save work")
        level = values.whole("the level", request.arguments[0], 0, DEEPEST)
        self.state.commands.send(AudioCommand(SHED, amount=level, time=request.at))

    def hear(self, events: EventArray) -> None:
        subscribers = self.host.subscribers
        for level in events["first"][events["kind"] == SHEDDING].astype(int).tolist():
            subscribers.tell("shedding", [level])
            if self.host.is_live and not self._level:
                subscribers.announce(
                    "The computer can't keep up, so the least audible voices are left out. "
                    "Raise --block, or use fewer voices."
                )
            elif self.host.is_live and not level:
                subscribers.announce("All voices are back.")
            self._level = level
