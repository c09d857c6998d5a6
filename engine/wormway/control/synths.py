"""Building a whole prepared player, away from the audio thread."""

import itertools
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from wormway.dsp.controls import Control
from wormway.dsp.feeds import Feed
from wormway.dsp.mixer import Routing, new_mixer
from wormway.dsp.notes import new_notes, sound_notes
from wormway.dsp.resynthesis import new_resynthesis, sound_magnitudes
from wormway.dsp.rng import Rng
from wormway.dsp.stretch import sound_taps, sound_timed_taps
from wormway.dsp.voices import new_bank
from wormway.effects.registry import EFFECTS
from wormway.effects.stage import run_stage
from wormway.modes.common.contract import Materials, Mode, Player
from wormway.modes.common.curation import Curation, curation_in
from wormway.modes.common.events import Events
from wormway.modes.common.keyboard import Keyboard
from wormway.modes.registry import MODES
from wormway.native.atomics import Atomic
from wormway.native.fingerprints import Kernel
from wormway.rt.callback import callback
from wormway.rt.handover import go_on, is_escaping
from wormway.rt.inputs import listen, take_input
from wormway.rt.sharing import lend_a_hand, render_together
from wormway.rt.synth import Resumption, Synth
from wormway.sources.prepared import PreparedSource
from wormway.spec.common import (
    BELL,
    CURATION,
    KEY,
    OF_A_RECORDING,
    REACTIVE,
    REBUILD_PHASE,
    RESPONSE,
    STEM_FILES,
    STEM_GAINS,
    SYNC,
    TARGET,
)
from wormway.spec.parameters import Value
from wormway.timing.clock import Clock
from wormway.timing.sync import SYNC_KERNELS, new_sync
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.parts import FRAMES, UNITS, Parts

_lineages = itertools.count(1)

CORE_KERNELS: tuple[Kernel, ...] = (  # the likeliest to be wanted come first
    callback,
    sound_taps,
    *(mode.step for mode in MODES.values()),
    sound_notes,
    sound_timed_taps,
    *SYNC_KERNELS,
    run_stage,
    *(effect.process for effect in EFFECTS),
    *(sound_magnitudes, take_input, listen, is_escaping, go_on),
    *(render_together, lend_a_hand),
    *(each for mode in MODES.values() for each in mode.host_kernels),
    *(mode.resume for mode in MODES.values()),
)


@dataclass(frozen=True)
class Plan:
    """The choices that take a new synth to change."""

    mode: Mode
    choices: Mapping[str, Value]  # the mode's parameters that rebuild

    @property
    def curation(self) -> Curation:
        return curation_in(self.choices)

    @property
    def stems(self) -> dict[int, str]:
        """Their files, by their numbers from 0."""
        files = (self.choices.get(each.name, each.default) for each in STEM_FILES)
        return {n: str(file) for n, file in enumerate(files) if file != STEM_FILES[n].default}

    @property
    def needs(self) -> Parts:
        """Patches are chosen by the frames."""
        return self.mode.needs | FRAMES if self.curation.avoided else self.mode.needs

    @property
    def source_choices(self) -> dict[str, Value]:
        """Those that are about the source, whatever mode plays it."""
        names = [each.name for each in (KEY, *OF_A_RECORDING, *[SYNC] * self.stretches)]
        return {name: value for name, value in self.choices.items() if name in names}

    def differs_only_in_curation(self, other: "Plan") -> bool:
        """Or not at all."""
        lists = dict.fromkeys(each.name for each in CURATION)
        return self.mode == other.mode and {**self.choices, **lists} == {**other.choices, **lists}

    @property
    def rebuilds_phase(self) -> bool:
        return self.choices.get(REBUILD_PHASE.name) == 1

    @property
    def target(self) -> str | None:
        return str(self.choices[TARGET.name]) if TARGET.name in self.choices else None

    @property
    def plays_notes(self) -> bool:
        is_chosen = self.choices.get(BELL.name) == 1 or self.choices.get(RESPONSE.name) == REACTIVE
        return self.mode.plays_notes or is_chosen or (self.is_synced and not self.stretches)

    @property
    def is_synced(self) -> bool:
        return self.choices.get(SYNC.name) == 1

    @property
    def stretches(self) -> bool:
        """To the clock, as one voice. A mode of units fits each to it as a note instead."""
        return self.is_synced and not self.mode.needs >= UNITS

    @property
    def sound(self) -> Kernel:
        if self.plays_notes:
            return sound_notes
        if self.stretches:
            return sound_timed_taps
        return sound_magnitudes if self.rebuilds_phase else sound_taps

    def kernels(self, *, resumes: bool = False) -> tuple[Kernel, ...]:
        resume = (self.mode.resume, is_escaping, go_on) if resumes else ()
        step = (self.mode.step,) if callable(self.mode.step) else ()  # a user's is machine code
        return (
            *step,
            *self.mode.host_kernels,
            self.sound,
            *resume,
            *(SYNC_KERNELS if self.stretches else ()),
        )


def plan_for(mode: Mode, value_of: Callable[[str], Value]) -> Plan:
    """Of a player whose parameters have these values."""
    rebuilding = (p for p in mode.parameters if p.rebuilds or p in mode.rebuilds_on)
    return Plan(mode, {p.name: value_of(p.name) for p in (*rebuilding, *OF_A_RECORDING)})


@dataclass(frozen=True)
class SynthContext:
    """What a synth is joined to."""

    index: int  # of its player
    controls: Mapping[str, Control]
    routing: Routing
    rng: Rng
    events: Events
    sent_notes: Events
    keyboard: Keyboard
    clock: Clock
    target: Feed | Float32s | None


def build_synth(
    plan: Plan, recording: PreparedSource, context: SynthContext, predecessor: Synth | None
) -> Synth:
    """It goes on unheard from its `predecessor`, which has other curation, or less of a capture."""
    source, mode = recording.source, plan.mode
    if plan.stems and plan.rebuilds_phase:
        raise WormwayError("stems would not add up with their phases rebuilt; set rebuild_phase 0")
    gains = [Control(0.0), *(context.controls[STEM_GAINS[n].name] for n in plan.stems)]
    materials = Materials(
        recording.snapshot,
        source,
        context.controls,
        plan.choices,
        context.target,
        recording.patches,
        predecessor.mode_state if predecessor else None,
    )
    lanes = len(context.routing.weights) if plan.plays_notes else 1
    bank = new_bank(source, mode.voices, lanes=lanes, has_seams=not plan.rebuilds_phase)
    notes = new_notes(mode.notes if plan.plays_notes else 0, context.routing)
    bank.is_timed = plan.stretches and len(source.beats) > 0
    sound_state: object = notes
    if plan.rebuilds_phase and predecessor:
        sound_state = predecessor.sound_state
    elif plan.rebuilds_phase:
        sound_state = new_resynthesis(source, mode.voices, context.index)
    return Synth(
        Player(
            context.index,
            bank,
            notes,
            context.rng,
            context.events,
            context.sent_notes,
            context.keyboard,
            context.clock,
            new_sync(source) if bank.is_timed else None,
            materials.key_shift,
            mode.holds and not mode.plays_notes,
        ),
        mode.step,
        mode.prepare(materials),
        plan.sound,
        sound_state,
        new_mixer(context.routing, source.sample_rate, gains),
        Atomic(),
        predecessor.lineage if predecessor else next(_lineages),
        Resumption(is_escaping, go_on, mode.resume) if predecessor else None,
        mode.follows_clock or bank.is_timed or (plan.is_synced and plan.plays_notes),
    )
