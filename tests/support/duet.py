"""A made-up song whose every note is known, and a player that follows it."""

import functools

import numpy as np

import wormway
from tests.support import band
from tests.support.band import BASS, DRUMS, KEYS
from tests.support.rig import Rig
from tests.support.signals import RATE

SONG = band.song(3, "ABCD", bpm=120)  # 32 s, with no repeat


@functools.cache
def backing():
    audio = band.plucked(SONG.only(BASS, DRUMS), RATE)
    return wormway.analyze(audio, sample_rate=RATE, bpm=120, downbeat=0)


@functools.cache
def whole():
    return wormway.analyze(band.plucked(SONG, RATE), sample_rate=RATE, bpm=120, downbeat=0)


@functools.cache
def keys(speed=1, semitones=0, cents=0):
    return band.plucked(SONG.changed(speed, semitones).only(KEYS), RATE, cents)


def at(seconds):
    return round(seconds * RATE)


def following(heard, source=None, **settings):
    rig = Rig(source or backing(), mode="follow", heard=np.float32(heard)[None], **settings)
    rig.out = rig.run(len(heard) / RATE)
    return rig


def played(rig, since=0.0):
    """The times, places and semitones of the units."""
    units = rig.units[rig.units["time"] >= since * RATE]
    assert len(units) > 3
    return units["time"] / RATE, units["second"], 12 * np.log2(units["rate"])


def errors(rig, right, since):
    times, places, _ = played(rig, since)
    return np.abs(places - right(times))
