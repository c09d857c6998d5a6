"""Mosaic: imitates a target as it comes, with a few stretches of the source at a time.

A causal relative of Driedger, Prätzlich and Müller, "Let it Bee: towards NMF-inspired audio
mosaicing". In each hop the activations are carried along their diagonals, a few candidates join
them, and the paper's updates decide which go on. The hop's jobs are dealt out among its quanta.
"""

from wormway.dsp.notes import NO_NOTE
from wormway.dsp.profiles import Profiler, new_profiler
from wormway.dsp.source import Source
from wormway.dsp.vectors import copy
from wormway.modes.common.contract import NO_UNIT, Materials, Mode, Player, claim_voices
from wormway.modes.common.events import ACTIVATION, post
from wormway.modes.common.units.strikes import next_quantum
from wormway.modes.mosaic.activations import Column, fit, new_column
from wormway.modes.mosaic.diagonals import (
    MOST_SOUNDING,
    RIVALS,
    Diagonals,
    begin_diagonal,
    end_diagonal,
    is_left,
    look_ahead,
    new_diagonals,
    repeats,
    resume_diagonals,
    sound_diagonals,
)
from wormway.modes.mosaic.dictionary import (
    ENTRIES,
    Dictionary,
    new_dictionary,
    probe,
    resume_dictionary,
)
from wormway.modes.mosaic.rules import RULES, MosaicRules
from wormway.modes.mosaic.search import (
    Search,
    begin_search,
    new_search,
    put_forward,
    resume_search,
    weigh,
)
from wormway.modes.mosaic.spans import Spans, sounding_spans
from wormway.modes.mosaic.target import Target, attend, new_target, profile_target, resume_target
from wormway.native.compiler import kernel
from wormway.native.instructions import square_root
from wormway.native.structs import Struct
from wormway.spec.common import TARGET
from wormway.spec.limits import QUANTUM
from wormway_analysis.snapshot.parts import FRAMES

HOP_SECONDS = 0.023

# A hop's jobs, after one for each diagonal. What needs the target comes last, to be prompt.
_PROBE = MOST_SOUNDING
_LISTEN = _PROBE + 2  # a probe is the work of two
_SEARCHES = 8
_DECIDE = _LISTEN + _SEARCHES + 1
_JOBS = _DECIDE + 1

_FAVOUR = 1.5  # of a diagonal over a candidate
_SAFE = 1e9  # and of one that is young
_WEIGHT_TO_BEGIN, _WEIGHT_TO_STAY = 0.3, 0.15
_REVIVAL = 0.05  # the least activation that a hop starts from
_INERTIA = 0.4  # of a weight, from hop to hop, which would else flutter


class Mosaic(Struct):
    rules: MosaicRules
    spans: Spans
    target: Target
    profiler: Profiler
    dictionary: Dictionary
    diagonals: Diagonals
    search: Search
    column: Column
    hop: int  # quanta
    turn: int = 0  # which of them this is
    has_target: bool = False  # else it is silent in this hop


def prepare(materials: Materials) -> Mosaic:
    rate = materials.source.sample_rate
    spans = sounding_spans(materials)
    return Mosaic(
        MosaicRules(**{rule.name: materials.controls[rule.name] for rule in RULES}),
        spans,
        new_target(materials, spans),
        new_profiler(rate),
        new_dictionary(),
        new_diagonals(),
        new_search(),
        new_column(),
        hop=max(round(HOP_SECONDS * rate / QUANTUM), 1),
    )


@kernel
def step(mosaic: Mosaic, player: Player) -> float:
    attend(mosaic.target, player)
    first, end = mosaic.turn * _JOBS // mosaic.hop, (mosaic.turn + 1) * _JOBS // mosaic.hop
    mosaic.turn = (mosaic.turn + 1) % mosaic.hop
    if first <= _PROBE < end or mosaic.dictionary.probes < ENTRIES:
        probe(mosaic.dictionary, player, mosaic.spans, mosaic.profiler)
    sound_diagonals(mosaic.diagonals, player, mosaic.target.level)
    for job in range(first, end):
        if job < MOST_SOUNDING:
            _carry(mosaic, player, job)
        elif job == _LISTEN:
            _listen(mosaic, player)
        elif job == _DECIDE:
            _decide(mosaic, player)
        elif job > _LISTEN and mosaic.has_target:
            for entry in range(job - _LISTEN - 1, ENTRIES, _SEARCHES):
                weigh(
                    mosaic.search, mosaic.dictionary, entry, mosaic.diagonals, mosaic.rules, player
                )
    return next_quantum(player)


@kernel
def resume(mosaic: Mosaic, old: Mosaic, player: Player, old_source: Source) -> None:
    source = player.bank.source
    resume_target(mosaic.target, old.target, source, old_source)
    resume_dictionary(mosaic.dictionary, old.dictionary, mosaic.spans, source, old_source)
    resume_diagonals(mosaic.diagonals, old.diagonals, source, old_source)
    resume_search(mosaic.search, old.search)
    copy(mosaic.column.target, old.column.target)
    mosaic.turn, mosaic.has_target = old.turn, old.has_target


@kernel
def _carry(mosaic: Mosaic, player: Player, index: int) -> None:
    """Take a diagonal into the next column, unless it is coming to its end or to a repeat."""
    diagonals, row = mosaic.diagonals, mosaic.diagonals.rows[index]
    if row["note"] != NO_NOTE:
        goes_on = look_ahead(diagonals, index, player, mosaic.spans, mosaic.profiler)
        if goes_on and not _is_young(mosaic, player, index):
            within = mosaic.rules.repetition.value * player.bank.source.sample_rate
            goes_on = not repeats(diagonals, player, row["place"], row["shift"], 0.0, within)
        row["activation"] = max(row["activation"], _REVIVAL) if goes_on else 0.0


@kernel
def _listen(mosaic: Mosaic, player: Player) -> None:
    """Fit the diagonals that are sounding to the target, to see what they leave out."""
    column = mosaic.column
    mosaic.has_target = profile_target(mosaic.target, player, mosaic.profiler, column.target)
    if mosaic.has_target:
        fit(column, mosaic.diagonals, MOST_SOUNDING)
        begin_search(mosaic.search, column.target, column.mix)


@kernel
def _decide(mosaic: Mosaic, player: Player) -> None:
    diagonals, rows = mosaic.diagonals, mosaic.diagonals.rows
    polyphony = claim_voices(player, int(mosaic.rules.polyphony.value))
    if mosaic.has_target:
        put_forward(mosaic.search, mosaic.dictionary, diagonals)
        for index in range(MOST_SOUNDING):
            is_young = _is_young(mosaic, player, index)
            mosaic.column.favours[index] = _SAFE if is_young else _FAVOUR
        fit(mosaic.column, diagonals, polyphony)
    whole = _root_sum_square(diagonals, RIVALS, False)
    has_voice = player.notes.sounding < min(max(player.voices_allowed, 1), len(player.notes.notes))
    for index in range(RIVALS):
        row = rows[index]
        weight = row["activation"] / whole if mosaic.has_target else 0.0
        if index >= MOST_SOUNDING:
            if weight >= _WEIGHT_TO_BEGIN and has_voice:
                row["weight"] = weight
                begin_diagonal(diagonals, index, player, mosaic.spans, mosaic.column.target)
                mosaic.dictionary.entries[mosaic.search.entries[index - MOST_SOUNDING]][
                    "has_served"
                ] = 1
            row["activation"] = 0.0
        elif row["note"] != NO_NOTE:
            is_young = weight > 0 and _is_young(mosaic, player, index)
            row["weight"] = weight + _INERTIA * (row["weight"] - weight)
            if weight < _WEIGHT_TO_STAY and not is_young:
                end_diagonal(diagonals, index)
    _share_out(diagonals, player)


@kernel
def _share_out(diagonals: Diagonals, player: Player) -> None:
    """Scale the weights so that together they have the target's power, and report them."""
    whole, source = _root_sum_square(diagonals, MOST_SOUNDING, True), player.bank.source
    for index in range(MOST_SOUNDING):
        row = diagonals.rows[index]
        if row["note"] != NO_NOTE:
            row["weight"] /= whole
            values = row["place"] / source.sample_rate, row["weight"], row["shift"]
            post(player.events, ACTIVATION, player.now, (player.index, source.tag, NO_UNIT), values)


@kernel
def _root_sum_square(diagonals: Diagonals, count: int, of_weights: bool) -> float:
    total = 1e-20
    for index in range(count):
        row = diagonals.rows[index]
        value = row["weight"] if of_weights else row["activation"]
        total += value * value
    return square_root(total)


@kernel
def _is_young(mosaic: Mosaic, player: Player, index: int) -> bool:
    age = player.now - mosaic.diagonals.rows[index]["began"]
    is_new = bool(age < mosaic.rules.continuity.value * player.bank.source.sample_rate)
    return is_new and not is_left(mosaic.diagonals, index, mosaic.column.target)


MODE = Mode(
    name="mosaic",
    help="imitates a target live, with fragments of the source",
    parameters=(TARGET, *RULES),
    prepare=prepare,
    holds=False,
    step=step,
    needs=FRAMES,
    plays_notes=True,
    resume=resume,
)
