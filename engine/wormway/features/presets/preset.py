"""The whole state, as data."""

from collections.abc import Sequence
from dataclasses import dataclass, field

from wormway.control.core import Key
from wormway.features.mappings.mapping import Mapping
from wormway.namespace.table import Table
from wormway.spec.parameters import Parameter, Value
from wormway_analysis.snapshot.settings import Settings


@dataclass(frozen=True, kw_only=True)
class PlayerEntry:
    """What a player has besides its parameters."""

    source: tuple[str, ...] | None = None  # empty for none; None keeps what the player has
    analysis: Settings | None = None  # None for the engine's own
    capture: str | None = None  # a file
    place: float | None = None  # seconds into the source


@dataclass(frozen=True)
class Preset:
    """A parameter that it leaves out is at its default, and a player has no source."""

    parts: dict[int, PlayerEntry] = field(default_factory=dict)  # by player
    values: dict[Key, Value] = field(default_factory=dict)
    mappings: Sequence[Mapping] = ()
    table: Table = field(kw_only=True)  # that its names belong to

    def parameter(self, key: Key) -> Parameter:
        return self.table.parameters_of(key[0])[key[1]]

    def value(self, key: Key) -> Value:
        return self.values.get(key, self.parameter(key).default)

    def part(self, player: int) -> PlayerEntry:
        """The first player keeps its source unless it is told otherwise."""
        return self.parts.get(player, PlayerEntry(source=() if player else None))

    @property
    def files(self) -> list[str]:
        parts = self.parts.values()
        return [path for part in parts for path in (*(part.source or ()), part.capture) if path]
