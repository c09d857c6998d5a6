"""What a mosaic imitates: a feed, heard as it comes, or a recording, read a little ahead."""

import numpy as np

from wormway.dsp.ear import Ear, copy_ear, hear, new_ear
from wormway.dsp.feeds import Feed
from wormway.dsp.profiles import WINDOW_SECONDS, Profiler, add_moment, mean_square, take_profile
from wormway.dsp.source import Source, carried
from wormway.modes.common.contract import NOWHERE, Materials, Player
from wormway.modes.mosaic.spans import Spans, moved_on, one_span
from wormway.native.compiler import kernel
from wormway.native.hints import FixedMatrix, FixedVector
from wormway.native.instructions import square_root
from wormway.native.structs import Struct
from wormway.spec.common import TARGET
from wormway.spec.limits import QUANTUM
from wormway.spec.parameters import Sound
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError

_LEVEL_SECONDS = 0.02
_LEVEL_LEAD_SECONDS = 0.016  # what a note's gain takes to follow
_PROFILE_LEAD_SECONDS = 0.04  # and a new diagonal to be found and faded in
_SILENT = 1e-10  # a mean square


class Target(Struct):
    feed: Feed | None
    ear: Ear
    audio: FixedMatrix[np.float32]  # the ear's history, or the recording
    polarity: FixedVector[np.float32]
    spans: Spans  # of the recording, which are played in turn
    is_the_source: bool
    place: float = NOWHERE
    level: float = 0.0  # a root mean square


def new_target(materials: Materials, source_spans: Spans) -> Target:
    given, source = materials.target, materials.source
    if materials.choices[TARGET.name] == Sound.MIDI:
        raise WormwayError("a mosaic imitates sound, not MIDI; set another target, or mode follow")
    ear = new_ear(round(WINDOW_SECONDS * source.sample_rate))
    if given is None:
        return Target(None, ear, source.audio, source.polarity, source_spans, True)
    feed, audio = (given, ear.history) if isinstance(given, Feed) else (None, given[None])
    return Target(feed, ear, audio, np.ones(1, np.float32), one_span(audio.shape[1]), False)


@kernel
def attend(target: Target, player: Player) -> None:
    """Move on by one quantum, and renew the level."""
    feed, rate = target.feed, player.bank.source.sample_rate
    if feed is not None:
        hear(target.ear, feed.samples)
    elif player.seek != NOWHERE:
        target.place = moved_on(target.spans, player.seek, 0.0)
    elif target.place == NOWHERE:
        wanted = player.inherited if target.is_the_source else 0.0
        target.place = moved_on(target.spans, max(wanted, target.spans.starts[0]), 0.0)
    else:
        target.place = moved_on(target.spans, target.place, QUANTUM * player.bank.speed)
    first = _first(target, player, _LEVEL_SECONDS, _LEVEL_LEAD_SECONDS)
    power = mean_square(target.audio, first, _LEVEL_SECONDS * rate)
    target.level = square_root(power) if power > _SILENT else 0.0


@kernel
def profile_target(target: Target, player: Player, profiler: Profiler, profile: Float32s) -> bool:
    """False if it is silent, and has none."""
    size = len(profiler.spectrum.window)
    first = _first(target, player, WINDOW_SECONDS, _PROFILE_LEAD_SECONDS)
    if not mean_square(target.audio, first, size) > _SILENT:
        return False
    add_moment(profiler, target.audio, target.polarity, first + size / 2, 0.0)
    take_profile(profiler, profile, 0.0)
    return True


@kernel
def resume_target(target: Target, old: Target, source: Source, old_source: Source) -> None:
    copy_ear(target.ear, old.ear)
    place = carried(old_source, source, old.place) if target.is_the_source else old.place
    target.place = place if place >= 0 else NOWHERE


@kernel
def _first(target: Target, player: Player, seconds: float, lead: float) -> float:
    """The start of so many seconds: a feed's latest, or those about a recording's `lead` ahead."""
    rate = player.bank.source.sample_rate
    if target.feed is not None:
        return float(target.ear.end - round(seconds * rate))
    centre = moved_on(target.spans, target.place, lead * rate * player.bank.speed)
    return centre - seconds * rate / 2
