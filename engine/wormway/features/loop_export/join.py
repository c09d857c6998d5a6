"""The seam that closes a loop. It is the engine's own, with the render as its source."""

import dataclasses
import math

import numpy as np

from wormway.dsp.blending import blend_taps
from wormway.dsp.matching import are_related, best_landing, mismatch
from wormway.dsp.seams import enter, spares_attacks, splice
from wormway.dsp.voices import new_bank
from wormway.sources.prepared import Placement, new_tag, prepare_source
from wormway.spec.limits import QUANTUM
from wormway_analysis.audio.spool import Spool
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.rhythm.attacks import find_attacks
from wormway_analysis.snapshot.schema import Rhythm, SourceFile
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot

MARGIN_SECONDS = 0.4  # of the render that is needed on either side of either place

_FADE_WINDOWS, _TONAL_FADE_WINDOWS = 3, 6  # as in montage
_MOST_STRETCH = 0.006  # ten cents
_WORTH_MOVING = 0.1  # of the mismatch
_MISMATCH_COST, _ATTACK_COST = 0.05, 0.5


class Join:
    """From `leave`, which is `span` after `near`, back to `land`, which is the best match there."""

    def __init__(self, spool: Spool, sample_rate: int, channels: int, near: int, span: int) -> None:
        """The spool's first `channels` are the mix, and any others its stems."""
        margin, self.leave = int(MARGIN_SECONDS * sample_rate), near + span
        sides = [spool.read(place - margin, place + margin).copy() for place in (near, self.leave)]
        attacks = [find_attacks(side[:channels], sample_rate).samples for side in sides]
        excerpts = Snapshot(
            audio=(sound := np.concatenate(sides, axis=1))[:channels],
            sample_rate=sample_rate,
            files=(SourceFile("the render", 0),),
            settings=Settings(),
            rhythm=Rhythm(np.union1d(attacks[0], attacks[1] + 2 * margin), None),
        )
        as_it_is = Placement(tag := new_tag(), tag, 4 * margin, 0, None)
        source = prepare_source(excerpts, sample_rate, placement=as_it_is).source
        self._source = source = dataclasses.replace(source, sound=np.ascontiguousarray(sound))
        self._leave, self._land = leave, land = 3 * margin, margin
        moved, self._is_tonal = best_landing(source, leave, land), are_related(source, leave, land)
        gained = mismatch(source, leave, land) - mismatch(source, leave, moved)
        if self._is_tonal and gained > _WORTH_MOVING and abs(moved - land) <= _MOST_STRETCH * span:
            self._land = moved
        self.land = near + self._land - land
        self.cost = _MISMATCH_COST * min(mismatch(source, leave, self._land), 4.0)
        self.cost += _ATTACK_COST * (not spares_attacks(source, leave, self._land))

    def sound(self) -> Float32s:
        """The seam, with `leave` at its middle."""
        source, span = self._source, self.leave - self.land
        windows = _TONAL_FADE_WINDOWS if self._is_tonal else _FADE_WINDOWS
        fade = min(windows * source.window, span / 2, MARGIN_SECONDS * source.sample_rate)
        half = min(math.ceil(fade / 2) + QUANTUM, span // 2)
        bank = new_bank(source, 1, lanes=1, has_seams=True)
        voice, quanta = bank.voices[0], []
        enter(voice, self._leave - half, 0.0)
        splice(bank, voice, half, self._land, fade, True)
        for _ in range(0, 2 * half, QUANTUM):
            blend_taps(bank, voice)
            quanta.append(bank.blend.copy())
        return np.concatenate(quanta, axis=1)[:, : 2 * half]
