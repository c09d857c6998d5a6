"""Laying a piece of the input over a loop."""

import itertools

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from wormway.sources.routing import route
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.channels.layouts import Layout

JOINT_SECONDS = 0.003  # by which each piece reaches back into the last

_SLACK_SECONDS = 0.003  # a piece that is so near to its length is left as it was played
_MOST_STRETCH, _MOST_PASSES = 0.12, 8  # of a piece, in one pass
_SHORTEST_SECONDS = 0.07  # that can be stretched
_FRAME_SECONDS, _ATTACK_FRAMES, _ATTACK_RISE = 0.005, 4, 4.0


def laid_over(
    loop: Float32s, layout: Layout, piece: Float32s, place: int, length: int, rate: int
) -> tuple[Float32s, int]:
    """A copy of the loop with the piece from `place` on, and where the next piece goes.

    The piece begins with its joint. After that it should last `length`, which is not its own if
    the loop is being stretched to another tempo.
    """
    joint = round(JOINT_SECONDS * rate)
    weights = route(np.ones(len(piece), np.float32), "all", len(loop), (), layout).weights
    piece = _between_attacks(
        piece if len(piece) == len(loop) else weights @ piece, length + joint, rate
    )
    steps = np.arange(piece.shape[1])
    # Each fall and the next piece's rise sum to 1.
    gains = np.clip(np.minimum(steps + 0.5, len(steps) - steps - 0.5) / joint, 0, 1)
    mixed = loop.copy()
    np.add.at(mixed.T, (place - joint + steps) % loop.shape[1], (piece * gains).T)
    return mixed, place + len(steps) - joint


def _between_attacks(piece: Float32s, length: int, rate: int) -> Float32s:
    """Stretched. An attack is left whole, and what one gap can't take up is owed by the next."""
    own, frame = piece.shape[1], round(_FRAME_SECONDS * rate)
    if abs(length - own) < _SLACK_SECONDS * rate or own < _SHORTEST_SECONDS * rate:
        return piece
    edges = np.square(np.diff(piece)).sum(axis=0)
    powers = np.add.reduceat(edges, np.arange(0, len(edges), frame))
    before = sliding_window_view(np.pad(powers[:-1], (_ATTACK_FRAMES, 0)), _ATTACK_FRAMES)
    attacks = np.flatnonzero(powers > _ATTACK_RISE * before.max(axis=1)) * frame
    parts, done = [], 0
    for first, end in itertools.pairwise(np.union1d(attacks, [0, own]).tolist()):
        attack, gap = np.split(piece[:, first:end], [_ATTACK_FRAMES * frame], axis=1)
        gap = _stretched(gap, round(end * length / own) - done - attack.shape[1], rate)
        parts += [attack, gap]
        done += attack.shape[1] + gap.shape[1]
    return np.concatenate(parts, axis=1)


def _stretched(piece: Float32s, length: int, rate: int) -> Float32s:
    """Nearly so long, at the same pitch and with the same two ends."""
    for _ in range(_MOST_PASSES):
        own, whole = piece.shape[1], piece
        if abs(length - own) < _SLACK_SECONDS * rate or own < _SHORTEST_SECONDS * rate:
            break
        from wormway.features.loop_export.stretching import splices_for  # scipy is slow to import

        owed = round(np.clip(length - own, -_MOST_STRETCH * own, _MOST_STRETCH * own))
        parts, at = [], 0
        for splice in splices_for(lambda a, b, whole=whole: whole[:, a:b], rate, 0, own, owed):  # type: ignore[misc]
            parts += [piece[:, at : splice.leave], splice.sound]
            at = splice.land
        piece = np.concatenate([*parts, piece[:, at:]], axis=1)
    return piece
