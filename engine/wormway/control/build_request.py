"""What a worker thread is given to build a player's synth, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from wormway.control.synths import Plan, SynthContext, build_synth
from wormway.modes.common.contract import Mode
from wormway.modes.common.curation import Curation
from wormway.rt.synth import Synth
from wormway.sources.patches import patched
from wormway.sources.prepared import PreparedSource

# Makes a mode with so many voices, such as a finish, that plays in place of the player's own.
# That lasts until a seek, a load, or a change of `mode` or `play`.
Override = Callable[[int, Curation], Mode]


@dataclass(frozen=True)
class Built:
    recording: PreparedSource
    plan: Plan
    synth: Synth
    patched: PreparedSource  # what the synth plays
    override: Override | None = None


@dataclass(frozen=True)
class BuildRequest:
    plan: Plan
    recording: PreparedSource
    context: SynthContext
    old: Built | None
    has_grown: bool = False  # `recording` is the old one, with more of a capture
    override: Override | None = None

    @property
    def is_same_source(self) -> bool:
        return self.old is not None and (self.has_grown or self.old.recording is self.recording)

    @property
    def predecessor(self) -> Built | None:
        """The one whose voices it takes over, with no crossfade."""
        if not (self.old and self.is_same_source):
            return None
        before = self.old.plan
        if self.override:
            return None if before.plays_notes or before.rebuilds_phase else self.old
        return self.old if before.differs_only_in_curation(self.plan) else None


def build(request: BuildRequest) -> Built:
    plan, old, before = request.plan, request.old, request.predecessor
    if request.override:
        mode = request.override(before.plan.mode.voices if before else 1, plan.curation)
        plan = Plan(replace(mode, holds=False), plan.source_choices)
    heard = patched(request.recording, plan.curation.avoided, old.patched if old else None)
    synth = build_synth(plan, heard, request.context, before.synth if before else None)
    return Built(request.recording, plan, synth, heard, request.override)
