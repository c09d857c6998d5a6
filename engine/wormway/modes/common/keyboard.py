"""A player's keys: which are down, how they are bent, and the latest to be struck.

A note sounds for as long as its key shows its serial number here, so no lost message or new synth
can leave one stuck. Channel 0 is that of notes that name none, and its bend moves all.
"""

from typing import Annotated, Any

import numpy as np

from wormway.native.compiler import kernel
from wormway.native.hints import Matrix, Vector, records
from wormway.native.structs import Struct

KEYS, CHANNELS = 128, 17
REMEMBERED = 256  # strikes

STRIKE = np.dtype([("time", "i8"), ("channel", "i8"), ("pitch", "f8"), ("velocity", "i8")])


class Keyboard(Struct):
    strikes: Annotated[Any, records(STRIKE)]  # a ring, by serial number
    serials: Matrix[np.int64]  # (CHANNELS, KEYS): of the strike that sounds, or 0
    is_pedalled: Matrix[np.bool_]  # the key is up, but the pedal holds its note
    bends: Vector[np.float64]  # semitones
    count: int = 0  # of strikes, and so the latest serial number
    played: int = 0  # those up to here have been sounded by some synth
    has_pedal: bool = False


def new_keyboard() -> Keyboard:
    return Keyboard(
        np.full(REMEMBERED, 0, STRIKE),
        np.full((CHANNELS, KEYS), 0, np.int64),
        np.full((CHANNELS, KEYS), False),
        np.full(CHANNELS, 0.0),
    )


@kernel
def press(keyboard: Keyboard, time: int, channel: int, pitch: float, velocity: int) -> None:
    """A velocity of 0 lets the key go."""
    key = round(pitch)
    keyboard.is_pedalled[channel, key] = velocity == 0 and keyboard.has_pedal
    if velocity > 0:
        keyboard.count += 1
        keyboard.serials[channel, key] = keyboard.count
        strike = keyboard.strikes[keyboard.count % REMEMBERED]
        strike.time, strike.channel, strike.pitch, strike.velocity = time, channel, pitch, velocity
    elif not keyboard.has_pedal:
        keyboard.serials[channel, key] = 0


@kernel
def pedal(keyboard: Keyboard, is_down: bool) -> None:
    for channel in range(CHANNELS if keyboard.has_pedal and not is_down else 0):
        for key in range(KEYS):
            if keyboard.is_pedalled[channel, key]:
                keyboard.serials[channel, key] = 0
    keyboard.has_pedal = is_down


@kernel
def let_go(keyboard: Keyboard) -> None:
    """Of every key, the pedal and the bends."""
    keyboard.has_pedal = False
    for channel in range(CHANNELS):
        keyboard.bends[channel] = 0.0
        for key in range(KEYS):
            keyboard.serials[channel, key] = 0


@kernel
def is_down(keyboard: Keyboard, channel: int, pitch: float, serial: int) -> bool:
    return bool(keyboard.serials[channel, round(pitch)] == serial)


@kernel
def bend_of(keyboard: Keyboard, channel: int) -> float:
    bend: float = keyboard.bends[0] + (keyboard.bends[channel] if channel else 0.0)
    return bend
