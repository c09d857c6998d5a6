"""The messages that do something, as against those that set a parameter."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Command:
    name: str
    usage: str  # its arguments; brackets mark one that may be left out, and … one that repeats
    help: str
    is_exact: bool = False  # given a time, it goes to the callback ahead, to land on its sample
    is_for_clients: bool = False  # it means nothing in a score, or on the command line

    @property
    def fewest_arguments(self) -> int:
        return sum(not word.startswith("[") for word in self.usage.split())

    def accepts(self, count: int) -> bool:
        has_room = count <= len(self.usage.split()) or "…" in self.usage
        return count >= self.fewest_arguments and has_room


def _by_name(*commands: Command) -> dict[str, Command]:
    return {command.name: command for command in commands}


PLAYER_COMMANDS = _by_name(
    Command("get", "NAME", "replies with the value last set", is_for_clients=True),
    Command("load", "PATH…", "changes the source while the sound goes on", is_exact=True),
    Command(
        "load/as",
        "ANALYSIS PATH…",
        "loads files as one corpus, with analysis settings as JSON, or auto",
        is_exact=True,
    ),
    Command("unload", "", "leaves the player with no source", is_exact=True),
    Command("seek", "SECONDS", "goes to a place in the source", is_exact=True),
    Command(
        "trigger",
        "[UNIT]",
        "plays that unit; or else the last again, or in space one at x and y",
        is_exact=True,
    ),
    Command("finish", "[SECONDS]", "goes to the real ending, by then, and pauses", is_exact=True),
    Command("ban", "", "adds the last jump to banned, and replies with it"),
    Command("capture/last", "SECONDS", "captures so much of the input after the fact"),
    Command(
        "capture/take",
        "FROM TO",
        "captures the input between two past times, in seconds since the start",
        is_exact=True,
    ),
    Command(
        "capture/tempo",
        "BPM [BEATS_PER_BAR]",
        "gives the capture a beat, with a downbeat at its start",
        is_exact=True,
    ),
    Command("capture/clear", "", "forgets what has been captured", is_exact=True),
    Command(
        "capture/restore",
        "",
        "brings back the capture that a load or a preset replaced",
        is_exact=True,
    ),
    Command("capture/save", "PATH…", "saves what the player plays, as a snapshot"),
    Command("capture/load", "PATH…", "adds a saved capture, or any recording", is_exact=True),
    Command("record/player", "PATH…", "records the player alone, before the buses", is_exact=True),
)

ENGINE_COMMANDS = _by_name(
    Command("ping", "", "replies pong", is_for_clients=True),
    Command("status", "", "replies with names and values", is_for_clients=True),
    Command("dump", "", "replies with every source and value, then done", is_for_clients=True),
    Command("reply", "PORT", "sends the sender's replies to that port too", is_for_clients=True),
    Command(
        "notify", "0|1 [PORT]", "subscribes the sender to what the players do", is_for_clients=True
    ),
    Command(
        "launch",
        "UNIT",
        "with bar or beat: what starts at the same time starts on one of its own, as after next/",
        is_exact=True,
    ),
    Command("clock/beat", "BEAT BPM", "tells the clock where another one is", is_exact=True),
    Command(
        "clock/send",
        "0|1 [PORT]",
        "sends the sender a time-tagged clock/beat for each beat",
        is_for_clients=True,
    ),
    Command(
        "map",
        "SOURCE NAME [LOW] [HIGH] [CURVE] [FROM] [TO]",
        "lets a controller's address, or the input, drive a parameter or a command",
    ),
    Command("unmap", "[SOURCE] [NAME]", "removes the mappings from or to that; or all"),
    Command(
        "record",
        "PATH…",
        "records the output; or with {player} in the path, each player to its own file",
        is_exact=True,
    ),
    Command("record/stop", "[PATH…]", "ends that recording; or all", is_exact=True),
    Command(
        "learn",
        "[NAME] [LOW] [HIGH] [CURVE] [FROM] [TO]",
        "maps the next address that moves, and writes the file; with no name, stops waiting",
        is_for_clients=True,
    ),
    Command("mapping/load", "PATH…", "replaces the mappings with those of a file"),
    Command("mapping/save", "[PATH…]", "writes the mappings to that file, or the one in use"),
    Command("preset/save", "NAME", "saves the whole state"),
    Command("preset/recall", "NAME [SECONDS]", "goes or glides to a preset", is_exact=True),
    Command(
        "preset/morph", "A B SECONDS", "goes to one preset, and glides to the other", is_exact=True
    ),
    Command("panic", "", "pauses every player, and stops the effects' tails", is_exact=True),
    Command("quit", "", "fades out and exits", is_exact=True),
)
