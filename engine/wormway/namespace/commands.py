"""The messages that do something, as against those that set a parameter."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Command:
    name: str
    usage: str  # its arguments; brackets mark one that may be left out, and … one that repeats
    help: str
    is_of_players: bool = False  # each player has it, as `3/load`; or else only the engine
    is_exact: bool = False  # given a time, it goes to the callback ahead, to land on its sample
    is_for_clients: bool = False  # it means nothing in a score, or on the command line

    @property
    def fewest_arguments(self) -> int:
        return sum(not word.startswith("[") for word in self.usage.split())

    def accepts(self, count: int) -> bool:
        has_room = count <= len(self.usage.split()) or "…" in self.usage
        return count >= self.fewest_arguments and has_room
