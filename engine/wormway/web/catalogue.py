"""The table, as the page needs it to make its controls."""

from wormway.control.callers import PREFIX
from wormway.control.state import EngineState
from wormway.namespace.commands import Command
from wormway.namespace.table import ENGINE_PARAMETERS
from wormway.spec.common import OF_EVERY_PLAYER
from wormway.spec.limits import MAX_PLAYERS
from wormway.spec.parameters import USUAL_METERS, Choice, Parameter, Ranged, Switch, Whole
from wormway.web.drops import LARGEST_DROP
from wormway_analysis.snapshot.parts import UNITS
from wormway_analysis.views.colours import PALETTE


def catalogue_of(state: EngineState) -> dict[str, object]:
    table = state.table
    return {
        "prefix": PREFIX,
        "players": MAX_PLAYERS,
        "sampleRate": state.sample_rate,
        "inputs": state.inputs,
        "largestDrop": LARGEST_DROP,
        "metres": USUAL_METERS,
        "palette": PALETTE,
        "ofPlayers": {name: _parameter(each) for name, each in table.player_parameters.items()},
        "ofEngine": {name: _parameter(each) for name, each in ENGINE_PARAMETERS.items()},
        "common": [parameter.name for parameter in OF_EVERY_PLAYER],
        "modes": {
            name: {
                "help": mode.help,
                "parameters": [parameter.name for parameter in mode.parameters],
                "playsUnits": mode.needs >= UNITS,
                "playsNotes": mode.plays_notes,
            }
            for name, mode in table.modes.items()
        },
        "commands": [_command(each) for each in table.commands.values()],
    }


def _parameter(parameter: Parameter) -> dict[str, object]:
    facts = {
        "name": parameter.name,
        "help": parameter.help,
        "range": parameter.range,
        "default": parameter.default,
    }
    if isinstance(parameter, Ranged):
        scale = {"low": parameter.low, "high": parameter.high, "unit": parameter.unit}
        is_whole, words = isinstance(parameter, Whole), list(parameter.words)
        return {**facts, **scale, "kind": "number", "isWhole": is_whole, "words": words}
    if isinstance(parameter, Choice):
        return {**facts, "kind": "choice", "options": parameter.options}
    return {**facts, "kind": "switch" if isinstance(parameter, Switch) else "text"}


def _command(command: Command) -> dict[str, object]:
    facts = {"name": command.name, "usage": command.usage, "help": command.help}
    return {**facts, "isOfPlayers": command.is_of_players, "isListed": not command.is_for_clients}
