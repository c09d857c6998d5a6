"""One engine's state as the user set it, kept in step with the callback's.

Any thread may call a Session. `set`, `get` and `seek` return at once; `settle` builds, and is slow.
"""

import threading
from collections.abc import Callable
from dataclasses import dataclass

from wormway.dsp.chance import new_dice
from wormway.dsp.controls import Control
from wormway.dsp.limiter import new_limiter
from wormway.dsp.mixer import Routing
from wormway.host.gate import Gate, Order
from wormway.host.recordings import Recording
from wormway.host.routing import route
from wormway.host.strips import Plan, build_strip
from wormway.modes.events import new_events
from wormway.modes.registry import ENGINE_PARAMETERS, MODE, MODES, PLAYER_PARAMETERS
from wormway.native.buffers import silence
from wormway.rt.callback import Core
from wormway.rt.commands import ROUTE, SEEK, SET, SWAP, new_commands
from wormway.rt.glides import new_glides
from wormway.rt.slots import Slot, Strip
from wormway.spec import values
from wormway.spec.common import MASTER_GAIN, OUTPUT, PLAY, VOICE_CAP
from wormway.spec.limits import MAX_PLAYERS, QUANTUM
from wormway.spec.parameters import Number, Parameter, Value
from wormway_analysis.errors import WormwayError
from wormway_analysis.snapshot.schema import SourceFile

_COMMAND_CELLS = 256
_EVENT_CELLS = 1 << 16
_LONGEST_GLIDE = 86_400

Key = tuple[int | None, str]  # a player from 0, or None for the engine; and a parameter's name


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
        self.core = Core(
            new_commands(_COMMAND_CELLS),
            new_glides(list(self._controls.values())),
            [self._new_slot(player) for player in range(MAX_PLAYERS)],
            self._controls[None, MASTER_GAIN.name],
            self._controls[None, VOICE_CAP.name],
            new_limiter(channels, sample_rate),
            silence(channels, QUANTUM),
        )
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
        return value

    def seek(self, player: int, given: object) -> None:
        recording = self.recording(player)
        if recording is None:
            raise WormwayError(f"player {player + 1} has no source; load one first")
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
        mode = MODES[str(self.get(player, MODE.name))]
        return Plan(mode, {p.name: self.get(player, p.name) for p in mode.parameters if p.rebuilds})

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
            strip = build_strip(player, plan, recording, controls, routing, dice, self.events)
            snapshot = recording.snapshot
            with self._lock:
                strip.mixer.routing = self._routing(player, recording)  # it may have changed since
                self.files_by_tag[recording.source.tag] = snapshot.sample_rate, snapshot.files
                self.gate.send(Order(SWAP, player, strip=strip))
                self._built[player] = _Built(recording, plan, strip, serial)

    def settle_all(self) -> None:
        for player in range(MAX_PLAYERS):
            self.settle(player)

    def _follow(self, player: int, parameter: Parameter) -> None:
        """Do what a parameter calls for beyond its control."""
        if parameter is OUTPUT and (built := self._built.get(player)):
            routing = self._routing(player, built.recording)
            self.gate.send(Order(ROUTE, strip=built.strip, routing=routing))
        elif parameter is PLAY and self.get(player, PLAY.name) and player not in self._built:
            self._borrowers.add(player)
            self.on_unsettled()
        elif parameter.rebuilds:
            self.on_unsettled()

    def _glide_quanta(self, parameter: Parameter, old: Value, new: Value, seconds: object) -> int:
        if parameter.rebuilds or not isinstance(parameter, Number):
            if seconds is not None:
                raise WormwayError(f"{parameter.name} can't glide; give it one value")
            return 0
        if seconds is None:
            time = parameter.smoothing if self.core.clock > 0 else 0.0
        else:
            time = values.number("a glide", seconds, 0, _LONGEST_GLIDE, "s")
        return 0 if "auto" in (old, new) else round(time * self.sample_rate / QUANTUM)

    def _routing(self, player: int, recording: Recording) -> Routing:
        return route(recording.source.polarity, self.get(player, OUTPUT.name), self.channels)

    def _new_slot(self, player: int) -> Slot:
        names = ("play", "gain", "pan", "transpose", "speed", "align")
        play, gain, pan, transpose, speed, align = (self._controls[player, name] for name in names)
        return Slot(play, gain, pan, transpose, speed, align)
