"""Diagonals of the activation matrix: stretches of the source that play on, each as a held note."""

import math
from typing import Annotated, Any

import numpy as np

from wormway.dsp.matching import best_landing
from wormway.dsp.notes import NO_NOTE, begin_note, free_note, hold_note
from wormway.dsp.profiles import BINS, Profiler, add_moment, mean_square, take_profile
from wormway.dsp.resampler import MAX_RATE
from wormway.dsp.source import Source, carried
from wormway.dsp.vectors import copy, dot
from wormway.modes.common.contract import Player, report
from wormway.modes.common.events import UNIT
from wormway.modes.mosaic.spans import Spans, span_at
from wormway.native.buffers import blank_records, silence
from wormway.native.compiler import kernel
from wormway.native.hints import Matrix, records
from wormway.native.instructions import square_root
from wormway.native.structs import Struct
from wormway_analysis.base.arrays import Float32s

MOST_SOUNDING = 16
CANDIDATES = 3
RIVALS = MOST_SOUNDING + CANDIDATES

_REMEMBERED = 256  # that have ended: more than can begin in the longest `repetition`
_FADE_OUT_SECONDS = 0.04
_AHEAD_SECONDS = 0.03  # the middle of the stretch that the next activations will apply to
_KEPT = 0.5  # of a profile: a candidate's is of two moments, and the smoother would always win
_LEFT = 0.6  # of its motive remains in a target that has moved on
_SAME_SHIFT = 1.0  # semitones
_SAME_TONE = 0.2  # and near enough for a phase to hold during a crossfade

_DIAGONAL = np.dtype(
    [
        ("note", "i8"),  # NO_NOTE unless it is sounding
        ("first", "f8"),  # the place where it began
        ("began", "f8"),  # in output samples
        ("place", "f8"),
        ("time", "f8"),  # when it was at `place`
        ("shift", "f8"),  # semitones
        ("level", "f8"),  # of the source there, as a root mean square
        ("activation", "f8"),  # 0 if it is out of the running
        ("weight", "f8"),  # as it sounds: the squares sum to 1
    ]
)


class Diagonals(Struct):
    rows: Annotated[Any, records(_DIAGONAL)]  # those sounding, the candidates, a ring of those past
    profiles: Matrix[np.float32]  # (RIVALS, BINS)
    motives: Matrix[np.float32]  # the part of the target that each one sounding was begun for
    ended: int = 0


def new_diagonals() -> Diagonals:
    rows = blank_records(RIVALS + _REMEMBERED, _DIAGONAL)
    rows["note"], rows["time"] = NO_NOTE, -math.inf
    return Diagonals(rows, silence(RIVALS, BINS), silence(MOST_SOUNDING, BINS))


@kernel
def rate_of(player: Player, shift: float) -> float:
    return min(player.bank.rate * math.pow(2.0, shift / 12), MAX_RATE)


@kernel
def sound_diagonals(diagonals: Diagonals, player: Player, level: float) -> None:
    """For one quantum, together at this level."""
    for index in range(MOST_SOUNDING):
        row = diagonals.rows[index]
        if row["note"] == NO_NOTE:
            continue
        note = player.notes.notes[row["note"]]
        if note.voice.tap_count == 0:  # by a pause, or at its limit
            end_diagonal(diagonals, index)
            continue
        row["place"], row["time"] = note.voice.place, player.now
        gain = row["weight"] * level / row["level"]
        hold_note(player.notes, note, gain, rate_of(player, row["shift"]))


@kernel
def look_ahead(
    diagonals: Diagonals, index: int, player: Player, spans: Spans, profiler: Profiler
) -> bool:
    """Take the profile and the level of what a diagonal is coming to. False if that is its end."""
    row, source = diagonals.rows[index], player.bank.source
    rate, limit = rate_of(player, row["shift"]), spans.ends[span_at(spans, row["place"])]
    ahead = _AHEAD_SECONDS * source.sample_rate * rate
    player.notes.notes[row["note"]].limit = limit
    row["level"] = _level(source, spans, row["place"], rate)
    add_moment(profiler, source.audio, source.polarity, row["place"] + ahead, row["shift"])
    take_profile(profiler, diagonals.profiles[index], _KEPT)
    return bool(row["place"] + ahead + _FADE_OUT_SECONDS * source.sample_rate * rate < limit)


@kernel
def repeats(
    diagonals: Diagonals, player: Player, place: float, shift: float, length: float, within: float
) -> bool:
    """Whether playing on from `place` would sound what another does `within` so long of it."""
    rate = rate_of(player, shift)
    for index in range(len(diagonals.rows)):
        row = diagonals.rows[index]
        since = player.now - row["time"]
        if since < within and abs(row["shift"] - shift) < _SAME_SHIFT:
            last = row["place"] + (length * rate if row["note"] != NO_NOTE else 0.0)
            is_met = row["first"] <= place + length * rate and place < last
            if is_met and abs(since + (row["place"] - place) / rate) < within:
                return True
    return False


@kernel
def is_left(diagonals: Diagonals, index: int, target: Float32s) -> bool:
    """Whether the target has moved on from what this diagonal was begun for."""
    return dot(diagonals.motives[index], target) < _LEFT


@kernel
def begin_diagonal(
    diagonals: Diagonals, candidate: int, player: Player, spans: Spans, target: Float32s
) -> None:
    """There must be a free row and a free note."""
    source, shape, rows = player.bank.source, player.notes.shape, diagonals.rows
    index, place = 0, _in_phase(diagonals, candidate, player, spans)
    while index < MOST_SOUNDING - 1 and rows[index]["note"] != NO_NOTE:
        index += 1
    rows[index] = rows[candidate]
    profile, motive = diagonals.profiles[index], diagonals.motives[index]
    copy(profile, diagonals.profiles[candidate])
    for i in range(BINS):
        motive[i] = profile[i] * target[i]
    whole = dot(motive, target)
    for i in range(BINS):
        motive[i] /= whole
    row, rate = rows[index], rate_of(player, rows[index]["shift"])
    row["note"], row["level"] = free_note(player.notes), _level(source, spans, place, rate)
    row["first"] = row["place"] = place
    row["began"] = row["time"] = player.now
    shape.place, shape.limit = place, spans.ends[span_at(spans, place)]
    shape.rate = shape.speed = rate
    shape.length = shape.fade_out = _FADE_OUT_SECONDS * source.sample_rate
    shape.gain = 0.0  # from which it is eased in
    begin_note(player.notes)
    player.inherited = player.bank.voices[0].place = place
    report(player, UNIT, 0.0, place / source.sample_rate, place / source.sample_rate)


@kernel
def end_diagonal(diagonals: Diagonals, index: int) -> None:
    row = diagonals.rows[index]
    row["note"], row["activation"], row["weight"] = NO_NOTE, 0.0, 0.0
    diagonals.rows[RIVALS + diagonals.ended % _REMEMBERED] = row
    row["time"] = -math.inf
    diagonals.ended += 1


@kernel
def resume_diagonals(
    diagonals: Diagonals, old: Diagonals, source: Source, old_source: Source
) -> None:
    diagonals.ended = old.ended
    for index in range(len(old.rows)):
        diagonals.rows[index] = old.rows[index]
        row = diagonals.rows[index]
        place = carried(old_source, source, row["place"])
        row["first"], row["place"] = row["first"] + place - row["place"], place
        if place < 0:
            row["note"], row["activation"], row["weight"] = NO_NOTE, 0.0, 0.0
            row["time"] = -math.inf
    for index in range(RIVALS):
        copy(diagonals.profiles[index], old.profiles[index])
    for index in range(MOST_SOUNDING):
        copy(diagonals.motives[index], old.motives[index])


@kernel
def _level(source: Source, spans: Spans, place: float, rate: float) -> float:
    """It takes in what is coming, so that the gain is down before an attack."""
    power = mean_square(source.audio, place, 2 * _AHEAD_SECONDS * source.sample_rate * rate)
    return square_root(max(power, spans.quiet))


@kernel
def _in_phase(diagonals: Diagonals, candidate: int, player: Player, spans: Spans) -> float:
    """Its place, moved so as not to cancel a note that is sounding at the same shift."""
    place, shift = diagonals.rows[candidate]["place"], diagonals.rows[candidate]["shift"]
    rate, span = rate_of(player, shift), span_at(spans, place)
    for note in player.notes.notes:
        is_rival = note.voice.tap_count > 0 and abs(12 * math.log2(note.rate / rate)) < _SAME_TONE
        if is_rival and player.bank.aligns:
            moved = best_landing(player.bank.source, round(note.voice.place), round(place))
            return float(moved if spans.starts[span] <= moved < spans.ends[span] else place)
    return float(round(place))
