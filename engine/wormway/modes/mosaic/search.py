"""Finding candidates: the dictionary's entries that, shifted, best supply what the mix lacks."""

import math

import numpy as np

from wormway.dsp.controls import value_or
from wormway.dsp.profiles import BINS, BINS_PER_SEMITONE
from wormway.dsp.vectors import copy, dot
from wormway.modes.common.contract import Player
from wormway.modes.mosaic.diagonals import CANDIDATES, MOST_SOUNDING, Diagonals, rate_of, repeats
from wormway.modes.mosaic.dictionary import Dictionary
from wormway.modes.mosaic.rules import USUAL_SHIFT_RANGE, MosaicRules
from wormway.native.buffers import silence
from wormway.native.compiler import kernel
from wormway.native.hints import Vector
from wormway.native.structs import Struct
from wormway.spec.limits import MAX_TRANSPOSE
from wormway_analysis.base.arrays import Float32s

_REACH = MAX_TRANSPOSE * BINS_PER_SEMITONE + 1  # bins
_SURROUNDINGS = 3 * BINS_PER_SEMITONE
_STILL_WANTED = 0.3  # of the target, however well it is met: a better match may take over
_SHIFT_COST = 0.002  # of the score, for each bin: of two that are alike, the less shifted wins
_BARRED = 0.4  # of its score is left to one that breaks a rule: it serves if nothing else would
_UNSHIFTED = 0.06  # semitones, which aren't worth resampling for
_SHORTEST_SECONDS = 0.1
_FIRST_ACTIVATION = 0.1
_FLOOR = 1e-4


class Search(Struct):
    wanted: Vector[np.float32]  # the target less the mix, with _SURROUNDINGS zeros either side
    lack: Vector[np.float32]  # the peaks of that, with _REACH zeros either side
    fits: Vector[np.float64]  # of one entry, at each shift
    scores: Vector[np.float64]  # of the best so far
    entries: Vector[np.int64]
    shifts: Vector[np.float64]


def new_search() -> Search:
    scores, shifts = np.full((2, CANDIDATES), 0.0)
    fits, entries = np.full(2 * _REACH + 1, 0.0), np.full(CANDIDATES, 0, np.int64)
    wanted, lack = silence(BINS + 2 * _SURROUNDINGS), silence(BINS + 2 * _REACH)
    return Search(wanted, lack, fits, scores, entries, shifts)


@kernel
def begin_search(search: Search, target: Float32s, mix: Float32s) -> None:
    """Only what stands out from its surroundings counts, or broad noise would suit everything."""
    wanted, width = search.wanted, 2 * _SURROUNDINGS + 1
    for i in range(BINS):
        wanted[_SURROUNDINGS + i] = max(target[i] - mix[i], 0.0) + _STILL_WANTED * target[i]
    for i in range(BINS):
        total = 0.0
        for other in range(i, i + width):
            total += wanted[other]
        search.lack[_REACH + i] = wanted[_SURROUNDINGS + i] - total / width
    for rank in range(CANDIDATES):
        search.scores[rank] = 0.0


@kernel
def weigh(
    search: Search,
    dictionary: Dictionary,
    index: int,
    diagonals: Diagonals,
    rules: MosaicRules,
    player: Player,
) -> None:
    """Keep this entry, at its best shift, if it beats the least of those kept."""
    place, least = dictionary.entries[index]["place"], 0
    if place < 0:
        return
    headroom = MAX_TRANSPOSE - 12 * math.log2(player.bank.rate)
    shift, score = _best_shift(
        search, dictionary.profiles[index], value_or(rules.shift_range, USUAL_SHIFT_RANGE), headroom
    )
    for rank in range(CANDIDATES):
        least = rank if search.scores[rank] < search.scores[least] else least
    if score <= search.scores[least]:
        return
    rate = player.bank.source.sample_rate
    length = max(rules.continuity.value, _SHORTEST_SECONDS) * rate
    room = (dictionary.entries[index]["limit"] - place) / rate_of(player, shift)
    if room < length:
        score *= _BARRED * (1 + room / length) / 2
    if repeats(diagonals, player, place, shift, length, rules.repetition.value * rate):
        score *= _BARRED
    if score > search.scores[least]:
        search.scores[least], search.entries[least], search.shifts[least] = score, index, shift


@kernel
def put_forward(search: Search, dictionary: Dictionary, diagonals: Diagonals) -> None:
    """Enter those that were kept as candidates."""
    for rank in range(CANDIDATES):
        row, entry = diagonals.rows[MOST_SOUNDING + rank], search.entries[rank]
        row["place"], row["shift"] = dictionary.entries[entry]["place"], search.shifts[rank]
        is_found = search.scores[rank] > 0 and row["place"] >= 0
        row["activation"] = _FIRST_ACTIVATION if is_found else 0.0
        profile, bins = diagonals.profiles[MOST_SOUNDING + rank], row["shift"] * BINS_PER_SEMITONE
        whole, part = math.floor(bins), bins - math.floor(bins)
        for i in range(BINS):
            profile[i] = _FLOOR
            if 1 <= i - whole < BINS:
                near, far = (
                    dictionary.profiles[entry, i - whole],
                    dictionary.profiles[entry, i - whole - 1],
                )
                profile[i] = near + part * (far - near)


@kernel
def resume_search(search: Search, old: Search) -> None:
    copy(search.lack, old.lack)
    for rank in range(CANDIDATES):
        search.scores[rank], search.entries[rank] = old.scores[rank], old.entries[rank]
        search.shifts[rank] = old.shifts[rank]


@kernel
def _best_shift(
    search: Search, profile: Float32s, most: float, headroom: float
) -> tuple[float, float]:
    """In semitones, finer than a bin; and its score."""
    highest, fits, best, score = min(most, headroom), search.fits, _REACH, 0.0
    low, high = _REACH - int(most * BINS_PER_SEMITONE), _REACH + int(highest * BINS_PER_SEMITONE)
    for offset in range(low - 1, high + 2):
        fits[offset] = dot(profile[:BINS], search.lack[offset:])
        worth = fits[offset] * (1 - _SHIFT_COST * abs(offset - _REACH))
        if worth > score and low <= offset <= high:
            best, score = offset, worth
    if score == 0:
        return 0.0, 0.0
    before, here, after = fits[best - 1], fits[best], fits[best + 1]
    bend = 2 * here - before - after
    fine = min(max((after - before) / (2 * bend), -1.0), 1.0) if bend > 0 else 0.0
    shift = min(max((best - _REACH + fine) / BINS_PER_SEMITONE, -most), highest)
    return shift if abs(shift) > _UNSHIFTED else 0.0, score
