"""Telling the user of a setting that the player's mode doesn't use, and of voices that run out."""

from wormway.control.callers import Request
from wormway.control.changes import Stamp
from wormway.control.core import Key
from wormway.control.feature import Feature
from wormway.control.host import Host
from wormway.control.observer import EventArray
from wormway.modes.common.events import CAPPED
from wormway.modes.registry import MODE
from wormway.namespace.routes import route_of
from wormway.sources.prepared import PreparedSource
from wormway.spec.common import OF_EVERY_PLAYER, VOICE_CAP
from wormway.spec.parameters import Parameter, Value
from wormway_analysis.base.errors import warn

_PATIENCE_SECONDS = 0.1  # for the mode that it is meant for, which may be sent just after it


class NoticeFeature(Feature):
    """A setting is told of once, until the mode changes, however often a fader sends it."""

    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._patience = host.is_live * _PATIENCE_SECONDS * host.state.sample_rate
        self._waiting: dict[Key, tuple[Request, float]] = {}  # with when to look
        self._told: dict[Key, str] = {}  # under which mode
        self._beatless: dict[int, int] = {}  # the timeline of the source that was told of

    def hear(self, events: EventArray) -> None:
        capped = events[events["kind"] == CAPPED] if len(events) else events
        capped = capped[: 0 if self.state.core.shedding.level else None]  # that has its own notice
        for player, wanted, granted in capped[["player", "first", "second"]].tolist():
            warn(
                f"The cap on voices is reached: player {player + 1} has {granted:.0f} of "
                f"{wanted:.0f}. Raise {VOICE_CAP.name} for more."
            )

    def tick(self) -> None:
        """A player with no source is still being set up, and a mode may be waiting for its bar."""
        state = self.state
        if self.host.scheduler.waits_for_a_beat:
            return
        for (player, name), (request, due) in list(self._waiting.items()):
            if player is None or state.core.now < due or not state.recording(player):
                continue
            del self._waiting[player, name]
            if not self._reaches_a_user(request, player, name):
                self._tell(player, name, request)

    def before_swap(self, player: int, recording: PreparedSource) -> None:
        is_idle = self.state.plan(player).stretches and not recording.source.bpm
        is_new = self._beatless.get(player) != recording.source.timeline
        if is_idle and is_new and recording.source.fixed:  # a capture gets its beat at its end
            self._beatless[player] = recording.source.timeline
            self.host.subscribers.announce(
                f"The source of player {player + 1} has no beat, so sync does nothing. Give --bpm."
            )

    def excuse(self, player: int | None, name: str) -> None:
        self._waiting.pop((player, name), None)

    def changed(self, player: int | None, parameter: Parameter, value: Value, stamp: Stamp) -> None:
        if player is None or parameter.name == MODE.name or parameter in OF_EVERY_PLAYER:
            return
        if self._uses(player, parameter.name) or value == parameter.default:
            return
        is_told = self._told.get((player, parameter.name)) == self.state.mode(player).name
        if isinstance(request := stamp.origin, Request) and not (
            is_told or request.caller.is_a_log
        ):
            due = self.state.core.now + self._patience
            self._waiting.setdefault((player, parameter.name), (request, due))

    def _reaches_a_user(self, request: Request, player: int, name: str) -> bool:
        """A pattern need suit only one player, and a preset holds the settings of every mode."""
        addresses = route_of(request.name, self.state.table).addresses
        if not isinstance(addresses[0].target, Parameter):
            return True
        others = [each.player for each in addresses if each.player is not None]
        sounding = filter(self.state.recording, [player, *others])
        return any(self._uses(each, name) for each in sounding)

    def _uses(self, player: int, name: str) -> bool:
        return any(each.name == name for each in self.state.mode(player).parameters)

    def _tell(self, player: int, name: str, request: Request) -> None:
        mode = self._told[player, name] = self.state.mode(player).name
        modes = self.state.table.modes.values()
        users = [each.name for each in modes if any(p.name == name for p in each.parameters)]
        self.host.subscribers.announce(
            f"Player {player + 1} is in {mode}, which ignores {name}. "
            f"The value is kept for {', '.join(users)}.",
            request.caller,
        )
