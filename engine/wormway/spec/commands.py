"""The messages that do something, as against those that set a parameter."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Command:
    name: str
    usage: str  # its arguments; brackets mark one that may be left out, and … one that repeats
    help: str

    def accepts(self, count: int) -> bool:
        words = self.usage.split()
        least = sum(not word.startswith("[") for word in words)
        return count >= least and (count <= len(words) or self.usage.endswith("…"))


def _by_name(*commands: Command) -> dict[str, Command]:
    return {command.name: command for command in commands}


PLAYER_COMMANDS = _by_name(
    Command("get", "NAME", "replies with the value last set"),
    Command("load", "PATH…", "changes the source while the sound goes on"),
    Command("seek", "SECONDS", "goes to a place in the source"),
    Command(
        "trigger", "[UNIT]", "plays that unit; or else the last again, or in space one at x and y"
    ),
)

ENGINE_COMMANDS = _by_name(
    Command("ping", "", "replies pong"),
    Command("status", "", "replies with names and values"),
    Command("notify", "0|1 [PORT]", "subscribes the sender to what the players do"),
    Command("panic", "", "pauses every player, and stops the effects' tails"),
    Command("quit", "", "fades out and exits"),
)
