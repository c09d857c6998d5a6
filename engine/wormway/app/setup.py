"""What the user asked for at the start, the same live and offline."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from wormway.files.labels import names_labels
from wormway.modes.registry import MODE
from wormway.namespace.routes import route_of
from wormway.namespace.table import BUILT_IN, Table
from wormway.sources.inputs import StandIn, input_channels
from wormway.spec import values
from wormway.spec.common import AVOID
from wormway.spec.limits import HIGHEST_RATE, LOWEST_RATE, MAX_BLOCK, MAX_CHANNELS
from wormway.spec.parameters import Parameter
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.parts import Parts
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot

Source = TypeVar("Source")


class Stored(NamedTuple):
    """A setting from a preset, which holds those of every mode."""

    name: str
    value: object


@dataclass(frozen=True, kw_only=True)
class Setup:
    """It is checked when made, before any slow work."""

    settings: Sequence[tuple[str, object]] = ()  # parameters and commands, by name
    sources: Sequence[str] = ()  # the first player's, if they are files
    seed: int = 0
    sample_rate: int | None = None
    channels: int | None = None
    block: int | None = None
    inputs: object = 0  # see `input_channels`
    stand_in: StandIn | None = None
    table: Table = BUILT_IN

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
        input_channels(self.inputs)
        for name, value in self.settings:
            route = route_of(name, self.table)
            target = route.addresses[0].target
            if isinstance(target, Parameter):
                is_a_file = target is AVOID and names_labels(value)
                if not (route.is_share or route.is_pattern or is_a_file):
                    target.parse(value)
            elif target.is_for_clients or target.name in ("panic", "quit"):
                raise WormwayError(f"{target.name} is for a running engine; send it over OSC")

    @property
    def input_channels(self) -> tuple[int, ...]:
        return input_channels(self.inputs)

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
        names = [name for at, name in self.arguments_of(MODE.name) if at == player]
        mode = self.table.mode.parse(names[-1] if names else MODE.default)
        return self.table.modes[str(mode)].needs

    def arguments_of(self, name: str) -> list[tuple[int, object]]:
        """Each plain use of a player's parameter or command: the player, and the argument."""
        return [
            (address.player or 0, value)
            for given, value in self.settings
            if not (route := route_of(given, self.table)).wait and not route.is_share
            for address in route.addresses
            if address.target.name == name
        ]
