"""What the musician is expected to play at each place in the source, described on the host."""

import functools
import os
from pathlib import Path

import numpy as np

from wormway.dsp.source import Source, polarity_of
from wormway.dsp.vectors import add_ramped, clear
from wormway.modes.common.keyboard import Keyboard, new_keyboard, pedal, press
from wormway.modes.follow.description import WIDTH, Describer, describe, new_describer
from wormway.modes.follow.tones import Tones, new_tones, sound_keys
from wormway.native.buffers import silence
from wormway.native.compiler import entry_point, kernel
from wormway.native.hints import FixedMatrix, FixedVector, Matrix, Vector
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway_analysis.audio.resample import resample
from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.sources.tempo_maps import is_midi, open_midi

_WARMING_HOPS = 300  # before the new part of a capture, to learn its tuning
_PEDAL, _SUSTAIN = -1, 64  # in place of a channel; and its controller


class Guide(Struct):
    rows: FixedMatrix[np.float32]  # row `i` ends `i + 1` hops into the source
    tunings: FixedVector[np.float32]
    hop: int  # samples
    is_midi: bool
    loudest: float


class Reading(Struct):
    """Of audio, or else of notes."""

    describer: Describer
    audio: FixedMatrix[np.float32]
    polarity: FixedVector[np.float32]
    notes: FixedMatrix[np.float64]  # rows of the sample, the channel, the pitch and the velocity
    tones: Tones
    keyboard: Keyboard
    rows: Matrix[np.float32]
    tunings: Vector[np.float32]


def new_guide(source: Source, file: str | None, old: tuple[Guide, Source] | None) -> Guide:
    """The `old` one is of the same file, and of less of a capture."""
    hop = new_describer(source.sample_rate).hop * QUANTUM
    if file is not None:
        try:
            version = Path(file).stat().st_mtime_ns
        except OSError as error:
            raise WormwayError(f"the guide {file} can't be read: {error.strerror}") from None
        return _of_file(file, version, round(source.sample_rate), int(source.fixed) // hop + 1)
    count = source.audio.shape[1] // hop + 1
    rows, tunings = silence(count, WIDTH), silence(count)
    known, loudest = _keep(rows, tunings, source, *old) if old else (0, -np.inf)
    first = max(known - _WARMING_HOPS, 0)
    audio = source.audio if first == 0 else np.ascontiguousarray(source.audio[:, first * hop :])
    new = _read(
        audio, source.polarity, np.empty((0, 4)), source.sample_rate, count - first, loudest
    )
    rows[known:], tunings[known:] = new.rows[known - first :], new.tunings[known - first :]
    return Guide(rows, tunings, hop, False, new.loudest)


def _keep(
    rows: Float32s, tunings: Float32s, source: Source, old: Guide, old_source: Source
) -> tuple[int, float]:
    """Copy the first rows, for as long as their audio is the same. Returns how many."""
    numbers, hop = np.arange(len(rows) - 1), old.hop
    moves = np.where(numbers * hop < source.fixed, 0, source.dropped - old_source.dropped)
    places = (numbers * hop + moves).astype(int)
    is_same = (places >= 0) & (places < (len(old.rows) - 2) * hop)
    is_same[is_same] = (
        old_source.audio[0, places[is_same]] == source.audio[0, numbers[is_same] * hop]
    )
    is_same[np.flatnonzero(moves)[:1]] = is_same.any()  # the front of a window is bent
    known = int(np.argmin(np.append(is_same, False)))
    shift = round(source.dropped / hop) - round(old_source.dropped / hop)
    kept = (numbers + shift * (moves != 0))[:known].clip(0, len(old.rows) - 1)
    rows[:known], tunings[:known] = old.rows[kept], old.tunings[kept]
    return known, old.loudest


@functools.lru_cache(maxsize=4)
def _of_file(file: str, _version: int, rate: int, count: int) -> Guide:
    from wormway_analysis.audio.read import read_audio

    audio, notes = silence(0, 0), np.empty((0, 4))
    if is_midi(file):
        notes = _notes_in(file) * [rate, 1, 1, 1]
    else:
        audio = resample(*read_audio(file), rate)
    polarity = polarity_of(audio) if len(audio) else silence(0)
    guide = _read(audio, polarity, notes, rate, count, -np.inf)
    if not guide.rows.any():
        raise WormwayError(f"the guide {file} is silent for as long as the source lasts")
    return guide


def _notes_in(file: str | os.PathLike[str]) -> Float64s:
    notes, seconds = list[tuple[float, int, int, int]](), 0.0
    for each in open_midi(file):
        seconds += each.time
        if each.type in ("note_on", "note_off"):
            notes.append(
                (seconds, each.channel + 1, each.note, each.velocity * (each.type == "note_on"))
            )
        elif each.is_cc(_SUSTAIN):
            notes.append((seconds, _PEDAL, 0, each.value >= _SUSTAIN))
    return np.array(notes, float).reshape(-1, 4)


def _read(
    audio: Float32s, polarity: Float32s, notes: Float64s, rate: float, count: int, loudest: float
) -> Guide:
    describer, rows, tunings = new_describer(rate), silence(count, WIDTH), silence(count)
    describer.loudest = max(describer.loudest, loudest)
    keys = new_tones(rate), new_keyboard()
    entry_point(read_guide)(Reading(describer, audio, polarity, notes, *keys, rows, tunings))
    return Guide(rows, tunings, describer.hop * QUANTUM, len(notes) > 0, describer.loudest)


@kernel
def read_guide(reading: Reading) -> None:
    describer, audio, notes, done = reading.describer, reading.audio, reading.notes, 0
    for quantum in range(len(reading.rows) * describer.hop):
        first = quantum * QUANTUM
        while done < len(notes) and notes[done, 0] < first + QUANTUM:
            if notes[done, 1] == _PEDAL:
                pedal(reading.keyboard, notes[done, 3] > 0)
            else:
                channel, velocity = int(notes[done, 1]), int(notes[done, 3])
                press(reading.keyboard, first, channel, notes[done, 2], velocity)
            done += 1
        if len(notes) > 0:
            sound_keys(reading.tones, reading.keyboard, describer.quantum)
        else:
            clear(describer.quantum)
        for channel in range(len(audio) if first + QUANTUM <= audio.shape[1] else 0):
            gain = reading.polarity[channel] / len(audio)
            add_ramped(describer.quantum, audio[channel, first:], gain, gain)
        if describe(describer):
            row = quantum // describer.hop
            add_ramped(reading.rows[row], describer.row, describer.audibility, describer.audibility)
            reading.tunings[row] = describer.tonality.tuning
