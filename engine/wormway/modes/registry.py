"""Every mode, and with them every parameter: the one table that all control comes from."""

from wormway.modes import grain, infinite, loop, montage, oracle
from wormway.modes.contract import Mode
from wormway.spec.common import OF_EVERY_PLAYER, OF_THE_ENGINE
from wormway.spec.parameters import Choice, Parameter

MODES: dict[str, Mode] = {
    file.MODE.name: file.MODE for file in (loop, grain, montage, oracle, infinite)
}

MODE = Choice(
    name="mode", default="montage", options=tuple(MODES), rebuilds=True, help="how the player walks"
)

PLAYER_PARAMETERS: dict[str, Parameter] = {
    parameter.name: parameter
    for group in ((MODE,), OF_EVERY_PLAYER, *(mode.parameters for mode in MODES.values()))
    for parameter in group
}

ENGINE_PARAMETERS: dict[str, Parameter] = {parameter.name: parameter for parameter in OF_THE_ENGINE}
