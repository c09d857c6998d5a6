"""Building all that the callback can reach, apart from the synths and stages that come later."""

from collections.abc import Mapping, Sequence

import numpy as np

from wormway.dsp.audio_ring import AudioRing, new_audio_ring
from wormway.dsp.controls import Control, new_fader
from wormway.dsp.feeds import new_feed
from wormway.dsp.limiter import new_limiter
from wormway.effects.registry import EFFECTS
from wormway.modes.common.events import Events
from wormway.modes.common.keyboard import new_keyboard
from wormway.native.buffers import silence
from wormway.rt.buses import Bus, Insert, Master, Send
from wormway.rt.callback import Core
from wormway.rt.commands import new_commands
from wormway.rt.glides import new_glides
from wormway.rt.inputs import Inputs
from wormway.rt.shedding import Shedding
from wormway.rt.slots import Slot
from wormway.spec import common
from wormway.spec.limits import BUSES, MAX_PLAYERS, QUANTUM
from wormway.spec.parameters import Number, Parameter, Ranged
from wormway.timing.clock import Clock
from wormway.timing.transport import new_transport

Key = tuple[int | None, str]  # a player from 0, or None for the engine; and a parameter's name

_COMMAND_CELLS = 2048
_OUTPUT_RING_SECONDS = 8  # that whoever records may fall behind
_WAITING_TRIGGERS = 32  # of one player


def new_control(parameter: Parameter) -> Control:
    control = Control(parameter.native(parameter.default))
    set_scale(control, parameter)
    return control


def set_scale(control: Control, parameter: Parameter) -> None:
    """The ear hears frequencies as ratios, and so it does rates and times that can't be 0."""
    control.has_auto = isinstance(parameter, Ranged) and "auto" in parameter.words
    control.is_whole = not isinstance(parameter, Number)
    control.is_ratio = isinstance(parameter, Number) and (
        parameter.unit == "Hz" or parameter.low > 0
    )


def new_output_ring(channels: int, sample_rate: int) -> AudioRing:
    return new_audio_ring(channels, _OUTPUT_RING_SECONDS * sample_rate)


def new_core(
    sample_rate: int,
    channels: int,
    controls: Mapping[Key, Control],
    inputs: Inputs | None,
    spares: Sequence[Control],
    events: Events,
) -> Core:
    buses = [Bus(silence(channels, QUANTUM), [Insert() for _ in EFFECTS]) for _ in range(BUSES)]

    def new_slot(player: int) -> Slot:
        names = [name for name, kind in Slot.__annotations__.items() if kind is Control]
        sends = [
            Send(controls[player, send.name], new_fader(sample_rate), bus)
            for send, bus in zip(common.SENDS, buses, strict=True)
        ]
        return Slot(
            sends=sends,
            feed=new_feed(),
            keyboard=new_keyboard(),
            triggers=np.full((_WAITING_TRIGGERS, 4), 0.0),
            out=silence(channels, QUANTUM),
            **{name: controls[player, name] for name in names},  # type: ignore[arg-type]
        )

    bpm, swing, meter = (controls[None, p.name] for p in (common.BPM, common.SWING, common.METER))
    return Core(
        new_commands(_COMMAND_CELLS),
        new_glides([*controls.values(), *spares]),
        clock := Clock(sample_rate, bpm, swing, meter),
        new_transport(clock),
        [new_slot(player) for player in range(MAX_PLAYERS)],
        Master(buses, controls[None, common.MASTER_GAIN.name], new_fader(sample_rate)),
        controls[None, common.VOICE_CAP.name],
        new_limiter(channels, sample_rate),
        inputs,
        new_output_ring(channels, sample_rate),
        events,
        Shedding(),
        quantum=silence(channels, QUANTUM),
    )
