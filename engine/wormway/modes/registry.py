"""Every mode, and with them every parameter: the one table that all control comes from."""

from wormway.modes import grain, loop, montage
from wormway.spec.common import OF_EVERY_PLAYER, OF_THE_ENGINE
from wormway.spec.parameters import Choice, Parameter

MODES = {mode.name: mode for mode in (loop.MODE, grain.MODE, montage.MODE)}

MODE = Choice(name="mode", default="montage", options=tuple(MODES), help="how the player walks")

PLAYER_PARAMETERS: dict[str, Parameter] = {
    parameter.name: parameter
    for group in ((MODE,), OF_EVERY_PLAYER, *(mode.parameters for mode in MODES.values()))
    for parameter in group
}

ENGINE_PARAMETERS: dict[str, Parameter] = {parameter.name: parameter for parameter in OF_THE_ENGINE}
