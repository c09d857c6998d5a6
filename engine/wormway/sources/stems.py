"""Stems: parts of a source's mix, which are played in its place and cut wherever it is."""

import dataclasses
import weakref
from collections.abc import Mapping

import numpy as np

from wormway.sources.prepared import PreparedSource
from wormway.sources.routing import route
from wormway_analysis.audio.offset import without_offsets
from wormway_analysis.audio.repair import peak
from wormway_analysis.audio.resample import resample
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError

NEGLIGIBLE = 2.0**-13  # a peak that the rounding of 16-bit stems may add up to

_LONGER_SECONDS = 1.0  # than the source, that a stem may go on sounding

_in_use = weakref.WeakValueDictionary[object, Float32s]()  # a render has an engine for each stem


def with_stems(recording: PreparedSource, files: Mapping[int, str]) -> PreparedSource:
    """Its sound is what they leave of the mix, and then each of them."""
    if not files:
        return recording
    key = (
        id(recording.snapshot),
        recording.source.sample_rate,
        recording.keeps_offsets,
        *files.values(),
    )
    if (sound := _in_use.get(key)) is None:
        sound = _in_use[key] = _stacked(recording, files)
    rows = sound.reshape(-1, sound.shape[2])
    return dataclasses.replace(recording, source=dataclasses.replace(recording.source, sound=rows))


def _stacked(recording: PreparedSource, files: Mapping[int, str]) -> Float32s:
    source, snapshot = recording.source, recording.snapshot
    sound = np.zeros((1 + len(files), *source.audio.shape), np.float32)
    rest = snapshot.audio.copy()
    for part, file in zip(sound[1:], files.values(), strict=True):
        stem = _read(file, recording)
        rest[:, : stem.shape[1]] -= stem
        stem = stem if recording.keeps_offsets else without_offsets(stem, snapshot.sample_rate)
        stem = resample(stem, snapshot.sample_rate, round(source.sample_rate))[:, : part.shape[1]]
        part[:, : stem.shape[1]] = stem
    sound[int(peak(rest) <= NEGLIGIBLE)] += source.sound - sound.sum(axis=0)
    return sound


def _read(file: str, recording: PreparedSource) -> Float32s:
    """At the snapshot's rate and channels, and no longer."""
    from wormway_analysis.audio.read import read_audio

    (audio, rate), snapshot = read_audio(file), recording.snapshot
    audio, length = resample(audio, rate, snapshot.sample_rate), snapshot.audio.shape[1]
    beyond = audio[:, length + round(_LONGER_SECONDS * snapshot.sample_rate) :]
    if beyond.size and peak(beyond) > NEGLIGIBLE:
        raise WormwayError(
            f"the stem {file} lasts {audio.shape[1] / snapshot.sample_rate:.2f} s, and the source "
            f"only {snapshot.duration:.2f} s. Give the mix as the source, and its parts as stems."
        )
    if len(audio) != snapshot.channels:
        audio = route(np.ones(len(audio), np.float32), "all", snapshot.channels).weights @ audio
    return audio[:, :length]
