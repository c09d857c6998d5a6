"""Starting a session from a source and a list of settings, the same way live and offline."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from typing import TypeVar

from wormway.host.addresses import resolve
from wormway.host.offline import take_commands
from wormway.host.recordings import prepare_recording
from wormway.host.session import Session
from wormway.modes.registry import MODE, MODES
from wormway.native.compiler import is_compiled
from wormway.rt.callback import callback
from wormway.spec import values
from wormway.spec.limits import HIGHEST_RATE, LOWEST_RATE, MAX_BLOCK, MAX_CHANNELS
from wormway.spec.parameters import Parameter
from wormway_analysis.errors import WormwayError
from wormway_analysis.snapshot.parts import Parts
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot

Source = TypeVar("Source")


@dataclass(frozen=True, kw_only=True)
class Setup:
    """What the user asked for at the start. It is checked when made, before any slow work."""

    settings: Sequence[tuple[str, object]] = ()  # parameters and players' commands, by name
    seed: int = 0
    sample_rate: int | None = None
    channels: int | None = None
    block: int | None = None

    def __post_init__(self) -> None:
        limits = {
            "seed": (0, 2**63),
            "sample_rate": (LOWEST_RATE, HIGHEST_RATE),
            "channels": (1, MAX_CHANNELS),
            "block": (1, MAX_BLOCK),
        }
        for field, (low, high) in limits.items():
            if (given := getattr(self, field)) is not None or field == "seed":
                name = f"the {field.replace('_', ' ')}"
                object.__setattr__(self, field, values.whole(name, given, low, high))
        for name, value in self.settings:
            target = resolve(name).target
            if isinstance(target, Parameter):
                target.parse(value)
            elif target.name not in ("load", "seek", "trigger"):
                raise WormwayError(f"{target.name} is for a running engine; send it over OSC")

    def snapshots(
        self,
        first: Source,
        settings: Settings,
        obtain: Callable[[Source | list[str], Settings, Parts], Snapshot],
    ) -> dict[int, Snapshot]:
        """Each player's, with the parts that its mode needs. `first` is player 1's source."""
        orders: dict[int, tuple[Source | list[str], Settings]] = {0: (first, settings)}
        orders |= {n: ([path], settings.for_other_sources()) for n, path in self.loads.items()}
        return {player: obtain(*order, self.needs(player)) for player, order in orders.items()}

    @property
    def loads(self) -> dict[int, str]:
        """The sources that the settings name, by player."""
        return {player: str(path) for player, path in self.arguments_of("load")}

    def needs(self, player: int) -> Parts:
        """The parts of its snapshot that a player starts with."""
        modes = [MODE.parse(name) for at, name in self.arguments_of(MODE.name) if at == player]
        return MODES[str(modes[-1] if modes else MODE.default)].needs

    def arguments_of(self, name: str) -> list[tuple[int, object]]:
        """Each use of a player's parameter or command: the player, and the argument."""
        resolved = ((resolve(given), value) for given, value in self.settings)
        return [(at.player or 0, value) for at, value in resolved if at.target.name == name]


def open_session(
    snapshots: Mapping[int, Snapshot],
    setup: Setup,
    sample_rate: int,
    channels: int,
    on_compile: Callable[[], None] = lambda: None,
) -> Session:
    """A session whose first quantum is ready to sound, given each player's snapshot.

    Only the kernels in use are compiled.
    """
    if not is_compiled(callback):
        on_compile()
    session = Session(sample_rate, channels, setup.seed)
    for name, value in setup.settings:
        address = resolve(name)
        if isinstance(address.target, Parameter):
            session.set(address.player, address.target, value)

    for player, snapshot in snapshots.items():
        if not all(map(is_compiled, session.plan(player).kernels)):
            on_compile()
        session.settle(player, prepare_recording(snapshot, sample_rate))
    session.settle_all()
    for player, seconds in setup.arguments_of("seek"):
        session.seek(player, seconds)
    for player, unit in setup.arguments_of("trigger"):
        session.trigger(player, None if unit == "" else unit)
    take_commands(session)
    return session
