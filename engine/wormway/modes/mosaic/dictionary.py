"""Where new diagonals come from: a fixed number of places in the source, for ever being renewed.

Every search weighs the whole dictionary at every shift, so it costs the same whatever the source.
"""

import math
from typing import Annotated, Any

import numpy as np

from wormway.dsp.profiles import (
    BINS,
    Profiler,
    add_moment,
    mean_square,
    take_profile,
)
from wormway.dsp.rng import uniform
from wormway.dsp.source import Source, carried, count_up_to, length
from wormway.dsp.vectors import copy
from wormway.modes.common.contract import NOWHERE, Player
from wormway.modes.mosaic.spans import Spans, place_at_share, span_at
from wormway.native.buffers import blank_records, silence
from wormway.native.compiler import kernel
from wormway.native.hints import Matrix, records
from wormway.native.structs import Struct

ENTRIES = 256

_GOLDEN = (math.sqrt(5) - 1) / 2  # steps of this share cover the source evenly, however few
_MOMENTS = (0.03, 0.12)  # seconds after a place: a pitch that holds through both stands out
_FRESH_STEP_SECONDS = 0.06

_ENTRY = np.dtype([("place", "f8"), ("limit", "f8"), ("has_served", "i8")])


class Dictionary(Struct):
    entries: Annotated[Any, records(_ENTRY)]
    profiles: Matrix[np.float32]  # (ENTRIES, BINS)
    probes: int = 0
    turn: int = 0  # the entry to be replaced next
    share: float = 0.0  # of the source, at the last probe
    fresh: float = math.inf  # where the part begins that was captured and has not been probed


def new_dictionary() -> Dictionary:
    entries = blank_records(ENTRIES, _ENTRY)
    entries["place"] = NOWHERE
    return Dictionary(entries, silence(ENTRIES, BINS))


@kernel
def probe(dictionary: Dictionary, player: Player, spans: Spans, profiler: Profiler) -> None:
    """Put a new place in the dictionary. An entry that has served is passed over once."""
    source, place = player.bank.source, _next_place(dictionary, player, spans)
    span, reach = span_at(spans, place), _MOMENTS[-1] * source.sample_rate
    limit = spans.ends[span]
    if place >= limit or mean_square(source.audio, place, reach) < spans.quiet:
        return
    for _ in range(ENTRIES):
        dictionary.turn = (dictionary.turn + 1) % ENTRIES
        if not dictionary.entries[dictionary.turn]["has_served"]:
            break
        dictionary.entries[dictionary.turn]["has_served"] = False
    for seconds in _MOMENTS:
        centre = min(place + seconds * source.sample_rate, limit)
        add_moment(profiler, source.audio, source.polarity, centre, 0.0)
    take_profile(profiler, dictionary.profiles[dictionary.turn], 0.0)
    dictionary.entries[dictionary.turn]["place"], dictionary.entries[dictionary.turn]["limit"] = (
        place,
        limit,
    )


@kernel
def resume_dictionary(
    dictionary: Dictionary, old: Dictionary, spans: Spans, source: Source, old_source: Source
) -> None:
    dictionary.probes, dictionary.turn, dictionary.share = old.probes, old.turn, old.share
    probed = carried(old_source, source, min(old.fresh, length(old_source)) - 1.0)
    dictionary.fresh = probed + 1 if probed >= 0 else source.fixed
    for index in range(ENTRIES):
        entry, place = (
            dictionary.entries[index],
            carried(old_source, source, old.entries[index]["place"]),
        )
        entry["limit"] = spans.ends[span_at(spans, place)]
        if 0 <= place < entry["limit"]:
            entry["place"], entry["has_served"] = place, old.entries[index]["has_served"]
            copy(dictionary.profiles[index], old.profiles[index])


@kernel
def _next_place(dictionary: Dictionary, player: Player, spans: Spans) -> float:
    """Every other one is from what has just been captured, while there is any."""
    dictionary.probes += 1
    if dictionary.fresh < spans.ends[-1] and dictionary.probes % 2:
        span = count_up_to(spans.ends, dictionary.fresh)  # a silence is leapt over
        place = float(max(dictionary.fresh, spans.starts[span]))
        dictionary.fresh = place + _FRESH_STEP_SECONDS * player.bank.source.sample_rate
        return place
    dictionary.share = (
        uniform(player.rng) if dictionary.probes == 1 else (dictionary.share + _GOLDEN) % 1
    )
    return place_at_share(spans, dictionary.share)
