"""The commands that play a player's keys. MIDI comes to these, and so a log holds it."""

import math

from wormway.control.callers import Request
from wormway.control.command_queue import AudioCommand
from wormway.control.feature import Feature, command
from wormway.modes.common.keyboard import CHANNELS, KEYS
from wormway.namespace.addresses import name_of
from wormway.rt.commands import BEND, KEY, PEDAL
from wormway.spec import values
from wormway.spec.common import BEND_RANGE
from wormway.spec.parameters import Switch
from wormway_analysis.base.errors import WormwayError

_PEDAL = Switch(name="sustain", default=0, help="")


class KeyboardFeature(Feature):
    @command("note PITCH VELOCITY [CHANNEL]", is_of_players=True, is_exact=True)
    def note(self, request: Request) -> None:
        """Plays a note in keys, in MIDI's numbers; a velocity of 0 ends it."""
        pitch = values.number("the pitch", request.arguments[0], 0, KEYS - 1)
        velocity = math.ceil(values.number("the velocity", request.arguments[1], 0, KEYS - 1))
        if velocity and not request.caller.is_a_log:
            self.host.players.loaded(request.player)
            if not (mode := self.state.mode(request.player)).hears_keys:
                raise WormwayError(f"{mode.name} plays no notes; set mode to keys")
        self.press(request.player, _channel_in(request, 2), pitch, velocity, request.at)

    @command("bend SEMITONES [CHANNEL]", is_of_players=True, is_exact=True)
    def bend(self, request: Request) -> None:
        """Bends the notes of that channel, or all."""
        semitones = values.number("bend", request.arguments[0], -BEND_RANGE.high, BEND_RANGE.high)
        self.bend_to(request.player, _channel_in(request, 1), semitones, request.at)

    @command("sustain 0|1", is_of_players=True, is_exact=True)
    def sustain(self, request: Request) -> None:
        """Holds the notes that are let go, as a pedal does."""
        self.pedal(request.player, _PEDAL.parse(request.arguments[0]) == 1, request.at)

    def press(self, player: int, channel: int, pitch: float, velocity: int, at: int) -> None:
        lines = [(name_of(player, "note"), [pitch, velocity, *[channel] * (channel > 0)])]
        command = AudioCommand(KEY, player, pitch, channel * KEYS + velocity, at, lines=lines)
        self.state.commands.send(command)

    def bend_to(self, player: int, channel: int, semitones: float, at: int) -> None:
        lines = [(name_of(player, "bend"), [semitones, *[channel] * (channel > 0)])]
        self.state.commands.send(AudioCommand(BEND, player, semitones, channel, at, lines=lines))

    def pedal(self, player: int, is_down: bool, at: int) -> None:
        lines = [(name_of(player, "sustain"), [int(is_down)])]
        self.state.commands.send(AudioCommand(PEDAL, player, is_down, time=at, lines=lines))


def _channel_in(request: Request, index: int) -> int:
    given = request.arguments[index:]
    return values.whole("the channel", given[0], 1, CHANNELS - 1) if given else 0
