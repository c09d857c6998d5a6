"""What a worker thread is given to build a player's synth, and what it gives back."""

from collections.abc import Callable
from dataclasses import dataclass, replace

from wormway.control.synths import Plan, SynthContext, build_synth
from wormway.modes.common.contract import Mode
from wormway.modes.common.curation import Curation
from wormway.rt.synth import Synth
from wormway.sources.patches import patched
from wormway.sources.prepared import PreparedSource
from wormway.sources.stems import with_stems

# Makes a mode with so many voices, such as a finish, that plays in place of the player's own.
# That lasts until a seek, a load, or a change of `mode` or `play`.
Override = Callable[[int, Curation], Mode]


@dataclass(frozen=True)
class Built:
    recording: PreparedSource
    plan: Plan
    synth: Synth
    stemmed: PreparedSource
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
        if (before := self.old.plan).stems != self.plan.stems:
            return None
        if self.override:
            return None if before.plays_notes or before.rebuilds_phase else self.old
        return self.old if before.differs_only_in_curation(self.plan) else None


def build(request: BuildRequest) -> Built:
    plan, old, before = request.plan, request.old, request.predecessor
    if request.override:
        mode = request.override(before.plan.mode.voices if before else 1, plan.curation)
        plan = Plan(replace(mode, holds=False), plan.source_choices)
    alike = old if old and old.plan.stems == plan.stems else None
    is_known = alike and alike.recording is request.recording
    stemmed = alike.stemmed if alike and is_known else with_stems(request.recording, plan.stems)
    heard = patched(stemmed, plan.curation.avoided, alike.patched if alike else None)
    synth = build_synth(plan, heard, request.context, before.synth if before else None)
    return Built(request.recording, plan, synth, stemmed, heard, request.override)
