"""Made-up songs as notes, with known bars, chords and repeats, and two ways to sound them."""

import subprocess
import tempfile
from dataclasses import dataclass, replace
from pathlib import Path

import mido
import numpy as np
import soundfile

from wormway_analysis.base.arrays import Float32s, Float64s, Int64s

KEYS, BASS, DRUMS = 0, 1, 9  # channels
SOUND_FONT = Path("/usr/share/sounds/sf2/FluidR3_GM.sf2")

_CHORDS = ((0, 4), (5, 4), (7, 4), (9, 3), (2, 3), (4, 3), (10, 4))  # a root and its third


@dataclass(frozen=True)
class Song:
    notes: Float64s  # rows of the start and the length in beats, channel, pitch, velocity
    bpm: float
    roots: Int64s  # of each beat
    programs: tuple[int, int]

    @property
    def beat(self) -> float:
        return 60 / self.bpm

    @property
    def seconds(self) -> float:
        return len(self.roots) * self.beat

    def only(self, *channels: int) -> "Song":
        return replace(self, notes=self.notes[np.isin(self.notes[:, 2], channels)])

    def changed(self, speed: float = 1, semitones: int = 0) -> "Song":
        notes = self.notes.copy()
        notes[notes[:, 2] != DRUMS, 3] += semitones
        return Song(notes, self.bpm * speed, (self.roots + semitones) % 12, self.programs)


def song(seed: int, form: str = "ABACBD", bpm: float | None = None) -> Song:
    """Each letter is four bars of 4/4, for keys, bass and drums."""
    rng = np.random.default_rng(seed)
    key, tempo, parts = rng.integers(12), rng.uniform(92, 132), {}
    for letter in sorted(set(form)):
        steps = np.flatnonzero(rng.random(8) < [1, 0.2, 0.5, 0.5, 0.8, 0.3, 0.6, 0.3]) / 2
        notes, roots = list[tuple[float, ...]](), list[int]()
        for bar, chord in enumerate(rng.choice(len(_CHORDS), 4, replace=False)):
            root, third = (key + _CHORDS[chord][0]) % 12, _CHORDS[chord][1]
            tones = 55 + (root + np.array([0, third, 7]) - 55) % 12
            roots += [root] * 4
            for start, length in zip(4 * bar + steps, np.diff(steps, append=4), strict=True):
                notes += [
                    (start, 0.9 * length, KEYS, pitch, 70)
                    for pitch in (*tones, 43 + (root - 43) % 12)
                ]
                notes.append((start, 0.9 * length, KEYS, rng.choice(tones) + 12, 90))
            for beat in range(4 * bar, 4 * bar + 4):
                notes.append((beat, 0.8, BASS, 33 + (root + 7 * (beat % 4 == 3) - 33) % 12, 95))
                notes.append((beat, 0.2, DRUMS, 38 if beat % 2 else 36, 80 + 30 * (beat % 4 == 0)))
                notes += [(beat + half, 0.1, DRUMS, 42, 60) for half in (0, 0.5)]
        parts[letter] = np.array(notes), roots
    table = np.vstack([parts[x][0] + [16 * n, 0, 0, 0, 0] for n, x in enumerate(form)])
    programs = int(rng.choice([0, 4, 11, 16, 24, 25, 27])), int(rng.choice([32, 33, 34, 38]))
    return Song(table, bpm or tempo, np.concatenate([parts[x][1] for x in form]), programs)


def write_midi(played: Song, path: Path, looseness: float = 0.0) -> Path:
    """Each note is off by about `looseness` seconds."""
    events = [(0.0, [0xC0 + channel, program]) for channel, program in enumerate(played.programs)]
    slips = np.random.default_rng(0).normal(0, looseness, len(played.notes))
    for (start, length, *numbers), slip in zip(played.notes, slips, strict=True):
        channel, pitch, velocity = map(int, numbers)
        events.append((max(start * played.beat + slip, 0), [0x90 + channel, pitch, velocity]))
        events.append(((start + length) * played.beat - 3 * looseness, [0x80 + channel, pitch, 0]))
    events.sort(key=lambda event: event[0])
    ticks = np.diff(np.rint([1000 * time for time, _ in events]), prepend=0).astype(int).tolist()
    track = [mido.Message.from_bytes(e[1], tick) for e, tick in zip(events, ticks, strict=True)]
    mido.MidiFile(ticks_per_beat=500, tracks=[mido.MidiTrack(track)]).save(path)
    return path


def sampled(played: Song, rate: int, looseness: float = 0.0) -> Float32s:
    with tempfile.TemporaryDirectory() as folder:
        audio = fluidsynth(write_midi(played, Path(folder, "in.mid"), looseness), rate)
    return audio[: round(played.seconds * rate)]


def fluidsynth(midi: Path, rate: int) -> Float32s:
    """In mono. It leaves a file beside the MIDI file."""
    options = f"-niq -g0.5 -r{rate} -Ofloat -osynth.dynamic-sample-loading=1".split()
    out = midi.with_suffix(".wav")
    subprocess.run(
        ["fluidsynth", *options, f"-F{out}", SOUND_FONT, midi], check=True, capture_output=True
    )
    return np.asarray(soundfile.read(out, dtype="float32")[0].mean(axis=1))


def plucked(played: Song, rate: int, cents: float = 0.0) -> Float32s:
    """With decaying partials and bursts of noise."""
    out, rng = np.zeros(round(played.seconds * rate), np.float32), np.random.default_rng(0)
    for start, length, channel, pitch, velocity in played.notes:
        part = out[round(start * played.beat * rate) :][: round(length * played.beat * rate)]
        time = np.arange(len(part), dtype=np.float32) / rate
        turns = np.float32(2 * np.pi * 440 * 2 ** ((pitch + cents / 100 - 69) / 12)) * time
        if channel == DRUMS:
            wave = (
                4 * np.sin(turns)
                if pitch == 36
                else rng.normal(0, 2 if pitch == 38 else 0.6, len(part))
            )
        else:
            wave = sum(np.sin(n * turns) / n for n in range(1, 5))
        fades = np.minimum(np.minimum(time, time[::-1] / 8) * 500, 1)
        part += velocity / 2000 * wave * fades * np.exp(-time * (30 if channel == DRUMS else 2))
    return out
