"""Keeping what is built for a player in the order in which it was built.

Each synth is made from the state that the last one left. If the callback met them in another order,
the host would be wrong about what plays, and a log would not replay.
"""

from collections.abc import Collection

from wormway.control.command_queue import AudioCommand, CommandQueue


class SwapOrder:
    def __init__(self, commands: CommandQueue) -> None:
        self._commands = commands
        self._last: dict[int | None, AudioCommand] = {}

    def send(self, players: Collection[int | None], *commands: AudioCommand) -> AudioCommand:
        """All at one sample, which is never before that of the last turn of any of the players."""
        coming = [command for player in players if (command := self._coming(player))]
        time = max(command.time for command in (*commands, *coming))
        for command in commands:
            command.time = time
        last = self._commands.send(*commands)
        self._last |= dict.fromkeys(players, last)
        return last

    def follow(self, player: int, command: AudioCommand) -> None:
        """Let the player's next turn wait for a command that has been sent already."""
        coming = self._coming(player)
        if command.obeyed_at is None and (coming is None or coming.time < command.time):
            self._last[player] = command

    def would_overtake(self, player: int, time: int) -> bool:
        coming = self._coming(player)
        return coming is not None and time < coming.time

    def _coming(self, player: int | None) -> AudioCommand | None:
        command = self._last.get(player)
        return command if command and command.obeyed_at is None else None
