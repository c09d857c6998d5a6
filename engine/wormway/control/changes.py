"""One change of a parameter: whether and when it is made, how it glides, how it is logged."""

from dataclasses import dataclass
from typing import Any

from wormway.control.command_queue import AudioCommand, Line
from wormway.files.names import absolute
from wormway.namespace.addresses import name_of
from wormway.rt.commands import NOW
from wormway.sources.inputs import NO_INPUT
from wormway.spec import values
from wormway.spec.common import CAPTURE, CAPTURE_CHANNELS, CLOCK_SOURCE, OUTPUTS, OVERDUB, PLAY
from wormway.spec.limits import QUANTUM
from wormway.spec.parameters import Number, Parameter, Ranged, Sound, Value, as_arguments
from wormway_analysis.base.errors import WormwayError

LONGEST_GLIDE = 86_400


@dataclass(frozen=True, slots=True)
class Stamp:
    """When a change is to be heard, and who asked for it."""

    at: int = NOW  # a sample
    origin: Any = None


AT_ONCE = Stamp()


@dataclass(eq=False)
class PendingChange:
    parameter: Parameter
    value: Value
    command: AudioCommand
    stamp: Stamp
    before: Value  # what is still being heard


def checked_for(parameter: Parameter, given: object, channels: int, inputs: int) -> Value:
    value, needed = parameter.parse(given), 0
    if parameter in OUTPUTS and isinstance(value, tuple) and int(max(value)) > channels:
        raise WormwayError(
            f"output {max(value)} is past the last channel, {channels}; start with more --channels"
        )
    if parameter is CAPTURE_CHANNELS and isinstance(value, tuple):
        needed = int(max(value))
    elif parameter in (CAPTURE, OVERDUB) or isinstance(parameter, Sound):
        needed = int(value == 1) or Sound.input_number(value)
    elif parameter is CLOCK_SOURCE:
        needed = int(value == "input")
    if needed > inputs:
        past = f"input {needed} is past the last, {inputs}; start with more --inputs"
        raise WormwayError(past if inputs else NO_INPUT)
    return value


def glide_seconds(given: object) -> float:
    return values.number("a glide", given, 0, LONGEST_GLIDE, "s")


def glide_quanta(parameter: Ranged, seconds: object, sample_rate: int, *, has_begun: bool) -> int:
    """Without `seconds` it is the parameter's own smoothing, once there is sound to smooth."""
    if seconds is not None:
        time = glide_seconds(seconds)
    elif isinstance(parameter, Number) and parameter.smoothing and has_begun:
        time = parameter.smoothing
    else:
        return 0
    return round(time * sample_rate / QUANTUM)


def cannot_glide(parameter: Parameter) -> WormwayError:
    return WormwayError(f"{parameter.name} can't glide; give it one value")


def logged(player: int | None, parameter: Parameter, value: Value, glide: float | None) -> Line:
    """The line of a score that makes the same change."""
    name, arguments = name_of(player, parameter.name), as_arguments(value)
    if parameter is PLAY and player and value:
        name = f"{{{player + 1}}}/{PLAY.name}"  # a pattern makes no player borrow a source
    elif isinstance(parameter, Sound) and Sound.is_file(value):
        arguments = (absolute(str(value)),)
    return name, arguments if glide is None else (*arguments, glide)
