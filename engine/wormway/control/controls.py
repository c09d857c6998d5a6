"""The numbers that the callback reads, by player and name, and the commands that change them."""

from collections import deque
from collections.abc import Iterable, Mapping, Sequence

from wormway.control.command_queue import AudioCommand, Line
from wormway.control.core import Key, new_control
from wormway.dsp.controls import Control
from wormway.rt.commands import SET
from wormway.spec.common import OUTPUTS
from wormway.spec.limits import MAX_PLAYERS
from wormway.spec.parameters import Parameter
from wormway_analysis.base.errors import WormwayError

_OWN_PARAMETERS = 128  # names in one run: the callback's list of controls can't grow


class Controls(dict[Key, Control]):
    """A parameter that takes a build, or that only the host reads, has none."""

    def __init__(self, parameters: Mapping[Key, Parameter], *, has_own_modes: bool) -> None:
        super().__init__(
            (key, new_control(parameter))
            for key, parameter in parameters.items()
            if not (parameter.rebuilds or parameter.is_of_the_host or parameter in OUTPUTS)
        )
        self.spares = [Control(0.0) for _ in range(has_own_modes * _OWN_PARAMETERS * MAX_PLAYERS)]
        self._indices = {key: index for index, key in enumerate(self)}
        self._unused = deque(enumerate(self.spares, len(self)))

    def of_player(self, player: int) -> dict[str, Control]:
        return {name: each for (owner, name), each in self.items() if owner == player}

    def check_room_for(self, names: Iterable[str]) -> None:
        if sum((0, name) not in self for name in names) * MAX_PLAYERS > len(self._unused):
            raise WormwayError(f"one run has room for {_OWN_PARAMETERS} parameters of yours")

    def add(self, key: Key, value: float) -> None:
        """For a parameter of a user's mode."""
        self._indices[key], self[key] = self._unused.popleft()
        self[key].value = value

    def command(
        self, key: Key, value: float, quanta: int, at: int, lines: Sequence[Line]
    ) -> AudioCommand:
        return AudioCommand(SET, self._indices[key], value, quanta, at, lines=lines)
