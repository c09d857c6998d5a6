"""Following the seams that the engine makes, to tell which file is heard when."""

import itertools
from dataclasses import dataclass

from wormway.control.changes import Stamp
from wormway.control.observer import EventArray, Observer
from wormway.control.state import EngineState
from wormway.features.edit_list.clips import Clip, composed, end_to_end, tidied
from wormway.modes.common.events import SEAM
from wormway.sources.patches import PATCH_FADE_SECONDS
from wormway.sources.prepared import PreparedSource
from wormway.spec.common import KEY, OF_A_RECORDING, PLAY, SPEED, SYNC, TRANSPOSE
from wormway.spec.parameters import Parameter, Value
from wormway_analysis.base.errors import WormwayError

_NO_CUTS = (SPEED, TRANSPOSE, SYNC, KEY, PLAY)  # what they do is more than cutting


@dataclass(frozen=True, kw_only=True)
class Edit:
    """Times are samples."""

    clips: list[Clip]
    samples: int
    sample_rate: int
    files: list[tuple[str, int]]  # each with its length
    stems: list[str]
    fade_in: int = 0  # of the first clip, and then of the last
    fade_out: int = 0
    gain: float = 1.0


class SeamListener(Observer):
    """Add it before anything is built. It refuses all that a row of clips can't tell."""

    def __init__(self, state: EngineState) -> None:
        self._state, state.reports_seams = state, True
        self._seams: list[tuple[int, ...]] = []
        self._tag: int | None = None
        self._obstacle = ""
        state.observers.append(self)

    def changed(self, player: int | None, parameter: Parameter, value: Value, stamp: Stamp) -> None:
        is_late = parameter in OF_A_RECORDING and self._tag is not None
        if is_late or (parameter in _NO_CUTS and value != parameter.default):
            self._obstacle = f"a change of {parameter.name}"

    def before_swap(self, player: int, recording: PreparedSource) -> None:
        if player or self._tag not in (None, recording.source.tag):
            self._obstacle = "a second player or source"
        self._tag = recording.source.tag

    def hear(self, events: EventArray) -> None:
        for time, place, fade in events[events["kind"] == SEAM][
            ["time", "first", "second"]
        ].tolist():
            half = round(fade / 2) * bool(self._seams)
            middle = round(time) + half
            self._seams.append((middle, middle + round(place - time), 2 * half))

    def tick(self) -> None:
        built = self._state.built.get(0)
        if built and (built.plan.plays_notes or built.plan.mode.voices > 1):
            self._obstacle = f"the overlapping voices of {built.plan.mode.name}"
        if self._obstacle:
            raise WormwayError(
                f"an edit list holds only the cuts of one voice, and not {self._obstacle}. "
                "Render without one or the other."
            )

    def edit(self, heard: list[Clip], samples: int, fades: tuple[int, int] = (0, 0)) -> Edit:
        """`heard` are the parts of the engine's output that make the file."""
        built, rate = self._state.built[0], self._state.sample_rate
        snapshot, length = built.recording.snapshot, built.recording.source.audio.shape[1]
        starts = [round(file.start * rate / snapshot.sample_rate) for file in snapshot.files]
        spans = list(itertools.pairwise([*starts, length]))
        files = [Clip(first, 0, end - first, 0, n) for n, (first, end) in enumerate(spans)]
        shifts = {0: 0} | {patch.end: 0 for patch in built.patched.patches}
        shifts |= {patch.first: patch.shift for patch in built.patched.patches}
        fade = round(PATCH_FADE_SECONDS * rate)
        patches = end_to_end((at, at + shift, 2 * fade) for at, shift in shifts.items())
        clips = composed([Clip(0, 0, samples)], heard)
        for inner in (end_to_end(self._seams), patches, files):
            clips = composed(clips, inner)
        return Edit(
            clips=tidied(clips),
            samples=samples,
            sample_rate=rate,
            files=[(f.name, part.length) for f, part in zip(snapshot.files, files, strict=True)],
            stems=list(built.plan.stems.values()) if len(files) == 1 else [],
            fade_in=fades[0],
            fade_out=fades[1],
        )
