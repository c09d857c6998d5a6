"""Building a whole prepared player, away from the audio thread."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass
from typing import Any

from wormway.dsp.chance import Dice
from wormway.dsp.controls import Control
from wormway.dsp.mixer import Routing, new_mixer
from wormway.dsp.notes import new_notes, sound_notes
from wormway.dsp.resynthesis import new_resynthesis, sound_magnitudes
from wormway.dsp.stretch import sound_taps
from wormway.dsp.voices import new_deck
from wormway.effects.registry import EFFECTS
from wormway.host.recordings import Recording
from wormway.modes.clock import Clock
from wormway.modes.contract import Materials, Mode, Player
from wormway.modes.events import Events
from wormway.modes.registry import MODES
from wormway.native.atomics import Atomic
from wormway.rt.callback import callback
from wormway.rt.slots import Strip
from wormway.spec.common import BELL, REBUILD_PHASE, SYNC
from wormway.spec.limits import MAX_VOICES
from wormway.spec.parameters import Value

Kernel = Callable[..., Any]

ALL_KERNELS: tuple[Kernel, ...] = (
    callback,
    sound_taps,
    *(mode.step for mode in MODES.values()),
    sound_notes,
    *(effect.process for effect in EFFECTS),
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
    def plays_notes(self) -> bool:
        return self.mode.plays_notes or 1 in (self.choices.get(p.name) for p in (BELL, SYNC))

    @property
    def sound(self) -> Kernel:
        if self.plays_notes:
            return sound_notes
        return sound_magnitudes if self.rebuilds_phase else sound_taps

    @property
    def kernels(self) -> tuple[Kernel, ...]:
        return self.mode.step, self.sound


@dataclass(frozen=True)
class Seat:
    """What a strip is joined to."""

    index: int  # of its player
    controls: Mapping[str, Control]
    routing: Routing
    dice: Dice
    events: Events
    clock: Clock


def build_strip(plan: Plan, recording: Recording, seat: Seat) -> Strip:
    source, mode = recording.source, plan.mode
    materials = Materials(recording.snapshot, source, seat.controls, plan.choices)
    lanes = len(seat.routing.weights) if plan.plays_notes else 1
    deck = new_deck(source, mode.voices, lanes=lanes, has_seams=not plan.rebuilds_phase)
    notes = new_notes(MAX_VOICES if plan.plays_notes else 0, seat.routing)
    return Strip(
        Player(seat.index, deck, notes, seat.dice, seat.events, seat.clock, materials.key_shift),
        mode.step,
        mode.prepare(materials),
        plan.sound,
        new_resynthesis(source, mode.voices, seat.index) if plan.rebuilds_phase else notes,
        new_mixer(seat.routing, source.sample_rate),
        Atomic(),
    )
