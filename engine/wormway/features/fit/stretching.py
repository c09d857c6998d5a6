"""Taking up what whole bars leave over, without changing the pitch.

As with `speed`, small pieces are repeated or dropped through aligned seams, between attacks. Here
they are planned ahead, so that each takes the best place near it and they add up to the sample.
"""

import math

import numpy as np

from wormway.dsp.matching import best_landing, mismatch
from wormway.dsp.seams import ATTACK_SECONDS
from wormway.native.compiler import entry_point
from wormway.route_planning.crossings import SEAM, Crossings, Seams, spread
from wormway.route_planning.slack import SLIGHT
from wormway_analysis.base.arrays import Float64s, Int64s

_PIECE_SECONDS = 0.014
_FADE_SECONDS = 0.03
_STEP_SECONDS = 0.01  # between the places that may be tried
_TRIED = 48  # places for each piece
_LAST_PIECES = 4  # that share what no aligned seam can take, if one alone would be heard
_SMOOTH = 0.01  # a mismatch too small to be worth sharing
_OFF_THE_MARK = 0.3  # beside a mismatch, for a piece that is longer or shorter than was wanted


def stretched(crossings: Crossings, runs: Float64s, owed: int) -> tuple[Int64s, Seams]:
    """Seams that add `owed` samples to these runs of (start, end), and the run that each is in."""
    rate, fade = crossings.rate, _FADE_SECONDS * crossings.rate
    count = round(abs(owed) / (_PIECE_SECONDS * rate))
    mean = owed / max(count, 1)
    run_of, places = _places(crossings, runs, count + _LAST_PIECES, abs(owed))
    seams: list[tuple[int, int, float, float]] = []
    owners: list[int] = []
    # The last pieces are often not needed, so they have a small share of the room.
    shares = np.cumsum([0, *[1.0] * count, *[0.25] * _LAST_PIECES])
    edges = np.rint(shares / shares[-1] * len(places)).astype(int)
    for piece in range(count + _LAST_PIECES):
        tried = np.arange(edges[piece], edges[piece + 1])
        if seams:
            is_clear = places[tried] > max(seams[-1][:2]) + fade / 2
            tried = tried[(run_of[tried] > owners[-1]) | is_clear]
        if not (owed and len(tried)):
            continue
        tried = _away_from_attacks(crossings, places, tried)
        if piece < count:
            due = owed - mean * (count - piece - 1)  # it makes up for the last piece at once
            wanted = mean * min(max(due / mean, 0.5), 1.5)
            index, span = _aligned(crossings, places[tried], round(wanted))
        else:
            index, span = _exact(crossings, places[tried], owed, count + _LAST_PIECES - piece)
        if span:
            leave, owed = int(places[tried[index]]), owed - span
            seams.append((leave, leave - span, fade, 0.0))
            owners.append(run_of[tried[index]])
    if not seams and owed:
        owners.append(int(np.argmax(runs[:, 1] - runs[:, 0])))
        middle = round(runs[owners[0]].mean() + owed / 2)
        seams.append((middle, middle, min(fade, crossings.fade), 0.0))
    planned = np.array(seams, SEAM)
    planned["land"][-1:] -= owed  # if there was no room for the last pieces
    return np.array(owners, np.int64), planned


def _places(crossings: Crossings, runs: Float64s, pieces: int, owed: int) -> tuple[Int64s, Int64s]:
    """In the order that they are heard. If there is room, the beats beside a jump are left be."""
    rate, lengths = crossings.rate, runs[:, 1] - runs[:, 0]
    margin = crossings.clearance + (_FADE_SECONDS + _PIECE_SECONDS) * rate
    wide = margin + 2 * crossings.spacing
    if (lengths - 2 * wide).clip(0).sum() > max(lengths.sum() / 2, owed / SLIGHT):
        margin = wide
    counts = ((lengths - 2 * margin).clip(0) / (_STEP_SECONDS * rate)).astype(np.int64)
    ends = np.cumsum(counts)
    steps = np.unique(np.linspace(0, ends[-1] - 1, min(ends[-1], 8 * _TRIED * pieces)).astype(int))
    owners = np.searchsorted(ends, steps, "right")
    places = runs[owners, 0] + margin + (steps - (ends - counts)[owners]) * _STEP_SECONDS * rate
    return owners, places.astype(np.int64)


def _away_from_attacks(crossings: Crossings, places: Int64s, tried: Int64s) -> Int64s:
    """No attack may be repeated or dropped; in a stream of them, the widest gap has to do."""
    attacks = np.concatenate([[-np.inf], crossings.source.attacks, [np.inf]])
    coming = np.searchsorted(attacks, places[tried])
    since = places[tried] - attacks[coming - 1] - ATTACK_SECONDS * crossings.rate
    room = np.minimum(since, attacks[coming] - places[tried])
    enough = min((_FADE_SECONDS / 2 + 2 * _PIECE_SECONDS) * crossings.rate, room.max())
    return spread(tried[room >= enough], _TRIED)


def _aligned(crossings: Crossings, leaves: Int64s, wanted: int) -> tuple[int, int]:
    """The best of these places for a piece of about that length, and the length that suits it."""
    align, weigh, source = entry_point(best_landing), entry_point(mismatch), crossings.source
    least, best = math.inf, (0, wanted)
    for index, leave in enumerate(leaves.tolist()):
        span = leave - align(source, leave, leave - wanted)
        span = span if 2 * span * wanted >= wanted**2 > 0 else wanted  # a place matches itself
        miss = (span - wanted) / (_PIECE_SECONDS * crossings.rate)
        if (cost := weigh(source, leave, leave - span) + _OFF_THE_MARK * abs(miss)) < least:
            least, best = cost, (index, span)
    return best


def _exact(crossings: Crossings, leaves: Int64s, owed: int, pieces: int) -> tuple[int, int]:
    """The best place for all that is owed; or for a share, if that is far smoother."""
    weigh, spans = entry_point(mismatch), (owed, int(owed / pieces))
    whole, share = (
        np.array([weigh(crossings.source, leave, leave - span) for leave in leaves.tolist()])
        for span in spans
    )
    if whole.min() <= 2 * share.min() + _SMOOTH:
        return int(whole.argmin()), owed
    return int(share.argmin()), spans[1]
