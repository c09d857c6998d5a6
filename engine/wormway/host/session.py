"""One engine's state as the user set it, kept in step with the callback's.

Any thread may call a Session. `set`, `get` and `seek` return at once; `settle` builds, and is slow.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from wormway.dsp.chance import new_dice
from wormway.dsp.controls import Control
from wormway.dsp.mixer import Routing, reroute
from wormway.effects.contract import Effect
from wormway.effects.registry import EFFECTS
from wormway.effects.stage import Stage, new_stage
from wormway.host.core import Key, new_core
from wormway.host.gate import Gate, Order
from wormway.host.recordings import Recording
from wormway.host.routing import route
from wormway.host.strips import Plan, Seat, build_strip
from wormway.host.table import ENGINE_PARAMETERS, PLAYER_PARAMETERS, on_bus
from wormway.modes.contract import ANY_UNIT, Mode
from wormway.modes.events import new_events
from wormway.modes.registry import MODE, MODES
from wormway.rt.buses import Insert
from wormway.rt.commands import HUSH, INSERT, ROUTE, SEEK, SET, SWAP, TRIGGER
from wormway.rt.slots import Strip
from wormway.spec import values
from wormway.spec.common import OUTPUT, PLAY
from wormway.spec.limits import MAX_PLAYERS, QUANTUM
from wormway.spec.parameters import Number, Parameter, Value
from wormway_analysis.errors import WormwayError
from wormway_analysis.snapshot.parts import UNITS
from wormway_analysis.snapshot.schema import SourceFile

_EVENT_CELLS = 1 << 16
_LONGEST_GLIDE = 86_400


@dataclass(frozen=True)
class _Built:
    recording: Recording
    plan: Plan
    strip: Strip
    serial: int


class Session:
    def __init__(self, sample_rate: int, channels: int, seed: int) -> None:
        self.sample_rate, self.channels, self._seed = sample_rate, channels, seed
        self.files_by_tag: dict[int, tuple[int, tuple[SourceFile, ...]]] = {}  # with their rate
        self.on_unsettled: Callable[[], None] = lambda: None
        self._lock, self._build_lock = threading.RLock(), threading.RLock()
        self._built: dict[int, _Built] = {}
        self._stages: dict[Insert, Stage] = {}
        self._borrowers: set[int] = set()  # told to play with no source, they share the first's

        table: dict[Key, Parameter] = {(None, name): p for name, p in ENGINE_PARAMETERS.items()}
        for player in range(MAX_PLAYERS):
            table |= {(player, name): p for name, p in PLAYER_PARAMETERS.items()}
        self._values = {key: parameter.default for key, parameter in table.items()}
        self._controls = {
            key: Control(parameter.native(parameter.default))
            for key, parameter in table.items()
            if not parameter.rebuilds and parameter is not OUTPUT
        }
        self._control_indices = {key: index for index, key in enumerate(self._controls)}
        self.events = new_events(_EVENT_CELLS)
        self.core = new_core(sample_rate, channels, self._controls)
        self.gate = Gate(self.core.commands, self.events)

    def get(self, player: int | None, name: str) -> Value:
        return self._values[player, name]

    def set(
        self, player: int | None, parameter: Parameter, given: object, seconds: object = None
    ) -> Value:
        """Set a parameter, gliding if `seconds` is given. Returns the value as it was read."""
        key, value = (player, parameter.name), parameter.parse(given)
        if parameter is OUTPUT and isinstance(value, tuple) and int(max(value)) > self.channels:
            raise WormwayError(
                f"output {max(value)} is past the last channel, {self.channels}; "
                "start with more --channels"
            )
        with self._lock:
            quanta = self._glide_quanta(parameter, self._values[key], value, seconds)
            if key in self._controls:
                self.gate.send(
                    Order(SET, self._control_indices[key], parameter.native(value), quanta)
                )
            self._values[key] = value
            if player is not None:
                self._follow(player, parameter)
            else:
                self.on_unsettled()
        return value

    def trigger(self, player: int, given: object = None) -> None:
        snapshot, unit = self._loaded(player).snapshot, ANY_UNIT
        if self._mode(player).needs != UNITS:
            raise WormwayError(f"{self.get(player, MODE.name)} plays no units; use seek")
        if not snapshot.parts >= UNITS:
            raise WormwayError("the units are still being found; try again in a moment")
        if given is not None:
            unit = values.whole("the unit", given, 0, len(snapshot.unit_analysis.clusters) - 1)
        self.gate.send(Order(TRIGGER, player, unit))

    def hush(self) -> None:
        """Stop the effects' tails."""
        self.gate.send(Order(HUSH))

    def seek(self, player: int, given: object) -> None:
        recording = self._loaded(player)
        # A sender's 32-bit float may round the duration up.
        seconds = values.number("seek", given, 0, recording.snapshot.duration * (1 + 1e-6), "s")
        self.gate.send(Order(SEEK, player, seconds))

    def recording(self, player: int) -> Recording | None:
        """What a player plays, or will once it is settled."""
        built = self._built.get(player) or (player in self._borrowers and self._built.get(0))
        return built.recording if built else None

    def serial(self, player: int) -> int:
        """How many strips the player has had."""
        return self._built[player].serial if player in self._built else 0

    def plan(self, player: int) -> Plan:
        mode = self._mode(player)
        names = (p.name for p in mode.parameters if p.rebuilds or p in mode.rebuilds_on)
        return Plan(mode, {name: self.get(player, name) for name in names})

    def is_unsettled(self, player: int) -> bool:
        if built := self._built.get(player):
            return built.plan != self.plan(player)
        return self.recording(player) is not None

    def undo_choices(self, player: int) -> None:
        """After a build has failed: make `get` tell of what is playing."""
        with self._lock:
            if built := self._built.get(player):
                playing = {MODE.name: built.plan.mode.name, **built.plan.choices}
                self._values |= {(player, name): value for name, value in playing.items()}
            self._borrowers.discard(player)

    def settle(self, player: int, recording: Recording | None = None) -> None:
        """Give a player a new strip, if a new `recording` or its parameters call for one."""
        with self._build_lock:
            old, plan = self._built.get(player), self.plan(player)
            recording = recording or self.recording(player)
            if recording is None or (old and old.recording is recording and old.plan == plan):
                return
            serial = self.serial(player) + 1
            controls = {name: c for (owner, name), c in self._controls.items() if owner == player}
            routing, dice = self._routing(player, recording), new_dice(self._seed, player, serial)
            seat = Seat(player, controls, routing, dice, self.events, self.core.clock)
            strip = build_strip(plan, recording, seat)
            snapshot = recording.snapshot
            with self._lock:
                reroute(strip.mixer, self._routing(player, recording))  # it may have changed since
                self.files_by_tag[recording.source.tag] = snapshot.sample_rate, snapshot.files
                self.gate.send(Order(SWAP, player, strip=strip))
                self._built[player] = _Built(recording, plan, strip, serial)

    def effects_to_build(self) -> list[tuple[int, Effect, Insert]]:
        """Those that are on for the first time, each with its bus and its place there."""
        return [
            (number, effect, insert)
            for number, bus in enumerate(self.core.master.buses)
            for effect, insert in zip(EFFECTS, bus.inserts, strict=True)
            if insert not in self._stages and self.get(None, on_bus(number, effect.name))
        ]

    def settle_effects(self) -> None:
        """A stage then stays in its place, so it is never freed."""
        with self._build_lock:
            for bus, effect, insert in self.effects_to_build():
                names = (parameter.name for parameter in effect.parameters)
                controls = {name: self._controls[None, on_bus(bus, name)] for name in names}
                self._stages[insert] = new_stage(effect, self.sample_rate, self.channels, controls)
                self.gate.send(Order(INSERT, insert=insert, stage=self._stages[insert]))

    def settle_all(self) -> None:
        self.settle_effects()
        for player in range(MAX_PLAYERS):
            self.settle(player)

    def _mode(self, player: int) -> Mode:
        return MODES[str(self.get(player, MODE.name))]

    def _loaded(self, player: int) -> Recording:
        if recording := self.recording(player):
            return recording
        raise WormwayError(f"player {player + 1} has no source; load one first")

    def _follow(self, player: int, parameter: Parameter) -> None:
        """Do what a parameter calls for beyond its control."""
        if parameter is OUTPUT and (built := self._built.get(player)):
            routing = self._routing(player, built.recording)
            self.gate.send(Order(ROUTE, strip=built.strip, routing=routing))
        elif parameter is PLAY and self.get(player, PLAY.name) and player not in self._built:
            self._borrowers.add(player)
            self.on_unsettled()
        elif parameter.rebuilds or parameter in self._mode(player).rebuilds_on:
            self.on_unsettled()

    def _glide_quanta(self, parameter: Parameter, old: Value, new: Value, seconds: object) -> int:
        if parameter.rebuilds or not isinstance(parameter, Number):
            if seconds is not None:
                raise WormwayError(f"{parameter.name} can't glide; give it one value")
            return 0
        if seconds is None:
            time = parameter.smoothing if self.core.now > 0 else 0.0
        else:
            time = values.number("a glide", seconds, 0, _LONGEST_GLIDE, "s")
        return 0 if "auto" in (old, new) else round(time * self.sample_rate / QUANTUM)

    def _routing(self, player: int, recording: Recording) -> Routing:
        return route(recording.source.polarity, self.get(player, OUTPUT.name), self.channels)
