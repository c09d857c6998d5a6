"""Building a whole prepared player, away from the audio thread."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from wormway.dsp.chance import Dice
from wormway.dsp.controls import Control
from wormway.dsp.mixer import Routing, new_mixer
from wormway.dsp.resynthesis import new_resynthesis, sound_magnitudes
from wormway.dsp.stretch import sound_taps
from wormway.dsp.voices import new_deck
from wormway.host.recordings import Recording
from wormway.modes.contract import Materials, Mode, Player
from wormway.modes.events import Events
from wormway.modes.registry import MODES
from wormway.native.atomics import Atomic
from wormway.rt.callback import callback
from wormway.rt.slots import Strip
from wormway.spec.common import REBUILD_PHASE
from wormway.spec.parameters import Value

Kernel = Callable[..., Any]

ALL_KERNELS: tuple[Kernel, ...] = (
    callback,
    sound_taps,
    *(mode.step for mode in MODES.values()),
    sound_magnitudes,
)


@dataclass(frozen=True)
class Plan:
    """The choices that take a new strip to change."""

    mode: Mode
    choices: Mapping[str, Value]  # the mode's parameters that rebuild

    @property
    def rebuilds_phase(self) -> bool:
        return self.choices.get(REBUILD_PHASE.name) == 1

    @property
    def sound(self) -> Kernel:
        return sound_magnitudes if self.rebuilds_phase else sound_taps


def build_strip(
    index: int,
    plan: Plan,
    recording: Recording,
    controls: Mapping[str, Control],
    routing: Routing,
    dice: Dice,
    events: Events,
) -> Strip:
    source, mode = recording.source, plan.mode
    deck = new_deck(source, mode.voices, has_seams=not plan.rebuilds_phase)
    return Strip(
        Player(index, deck, dice, events),
        mode.step,
        mode.prepare(Materials(recording.snapshot, source, controls, plan.choices)),
        plan.sound,
        new_resynthesis(source, mode.voices, stagger=index) if plan.rebuilds_phase else None,
        new_mixer(routing, source.sample_rate),
        Atomic(),
    )
