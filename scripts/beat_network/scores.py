"""Music whose beats are known exactly: MIDI, played loosely and rendered with FluidSynth."""

import re
import subprocess
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import mido
import numpy as np
import soundfile
from numpy.random import Generator
from scipy import ndimage

from scripts.beat_network.synthesis import DRUMS, synthesised
from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.rhythm.features import RATE

SECONDS = 24

_FONTS = [f"/usr/share/sounds/sf2/{name}.sf2" for name in ("FluidR3_GM", "FluidR3_GM", "TimGM6mb")]
_LEADS = (52, 53, 53, 54, 54, 85, 0, 11, 22, 24, 26, 29, 30, 40, 56, 59, 65, 66, 71, 73)
_ENSEMBLES = ([0], [0], [6], [40, 40, 41, 42], [48], [49], [52], [24], [73, 68, 71, 70], [19], [46])
_TEMPI = {  # by words in a style's name
    "bebop|fast|quickstep|jive|dnb|punk|gypsy|vienese|charleston|twist|boog|bogg": (145, 215),
    "slow|bal+ad|bald|128|lullaby|trip|serenade|hymn|ambient": (54, 92),
    "hip|16|funk|fus|rnb|rb|r.b|soul": (72, 116),
    "reggae": (120, 165),
    "waltz|34": (84, 190),
    "jazz|swing|band|dixie|foxtrot|ska|mambo|salsa|broadway|show|polka|metal|mtl|thr": (105, 195),
    "house|techno|trance|dance|disco|rave": (112, 145),
    "blues|shuffle": (60, 150),
    "": (76, 156),
}
_CHORDS = ((0, ""), (0, ""), (5, ""), (7, ""), (7, "7"), (9, "m"), (2, "m"), (4, "m"), (10, ""))
_NAMES = ("C", "Db", "D", "Eb", "E", "F", "Gb", "G", "Ab", "A", "Bb", "B")


@dataclass
class Score:
    notes: Float64s  # rows of start and length in beats, channel, pitch, velocity
    programs: dict[int, int]
    downbeats: Float64s  # in beats
    bpm: float
    rubato: float = 0.012
    is_synthesised: bool = False


def styles() -> list[Path]:
    """Those of MMA, the accompaniment generator, in three, four or five."""
    unfit = re.compile("metronome|68|none|count\\.|intro|ending|afro-cuban|blues34")
    return sorted(p for p in Path("/usr/share/mma/lib").glob("*/*.mma") if not unfit.search(p.name))


def arrangement(style: Path, rng: Generator) -> Score:
    """Random chords in that style, under a random tune."""
    text = style.read_text(errors="replace")
    names = re.findall(r"^\s*DefGroove\s+(\S+)", text, re.I | re.M)
    grooves = [name for name in names if not re.search("intro|end", name, re.I)] or names
    metre = int(found[1]) if (found := re.search(r"^\s*Time\s+(\d)", text, re.I | re.M)) else 4
    bpm = rng.uniform(*next(span for words, span in _TEMPI.items() if re.search(words, style.stem)))
    key, bars = rng.integers(12), int(SECONDS * bpm / 60 / metre) + 6
    sevenths = rng.random() < (0.9 if re.search("jazz|swing|blues|bop", style.stem) else 0.15)
    cycle = rng.integers(len(_CHORDS), size=rng.choice([2, 4, 4, 8, 12]))
    cycle = cycle.repeat(rng.choice([1, 1, 1, 2, 8]))
    lines = [f"RndSeed {rng.integers(1 << 30)}", f"Use {style.parent.name}/{style.stem}"]
    for bar in range(bars):
        if bar % 8 == 0:
            lines.append(f"Groove {rng.choice(grooves)}")
        picks = [
            cycle[bar % len(cycle)],
            *rng.integers(len(_CHORDS), size=int(rng.random() < 0.12)),
        ]
        chords = [(_NAMES[(key + _CHORDS[n][0]) % 12], _CHORDS[n][1]) for n in picks]
        lines.append(" / ".join(a + b.rstrip("7") + "7" if sevenths else a + b for a, b in chords))
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "song.mma").write_text("\n".join(lines) + "\n")
        subprocess.run(["mma", "song.mma"], cwd=folder, check=True, capture_output=True)
        score = read_midi(Path(folder, "song.mid"))
    score.bpm, score.downbeats = bpm, np.arange(0.0, bars * metre, metre)
    is_swung = np.mean(np.abs(score.notes[:, 0] % 1 - 0.67) < 0.04) > 0.08
    if rng.random() < 0.85:
        channel = min(set(range(16)) - {DRUMS, *score.notes[:, 2]}, default=0)
        tune = _tune(bars, metre, int(key), bool(is_swung), bpm, rng)
        score.notes = np.vstack([score.notes, np.insert(tune, 2, channel, axis=1)])
        score.programs[channel] = rng.choice(_LEADS)
    return score


def solo(score: Score, rng: Generator) -> Score:
    """The drums alone, or one or two of the other parts, as in a ready-made loop."""
    channels = np.unique(score.notes[:, 2])
    kept = [DRUMS] if DRUMS in channels and rng.random() < 0.65 else rng.choice(channels, 2)
    return replace(score, notes=score.notes[np.isin(score.notes[:, 2], kept)], rubato=0.003)


def in_another_metre(score: Score, rng: Generator) -> Score:
    """From one in four: each two bars lose some beats, and become one bar of five or seven."""
    options = [0, 1, 2, 3, 4, 5, 6], [0, 1, 2, 3, 5, 6, 7], [0, 1, 2, 3, 7], [0, 1, 2, 6, 7]
    kept = np.array([*options, [0, 1, 3], [0, 1, 2]][rng.integers(6)])
    span = 4 if len(kept) == 3 else 8
    bars, places = np.divmod(np.floor(score.notes[:, 0] + 0.08), span)
    notes = score.notes.copy()
    notes[:, 0] += bars * (len(kept) - span) + np.searchsorted(kept, places) - places
    notes = notes[np.isin(places, kept)]
    return replace(score, notes=notes, downbeats=np.arange(0, notes[:, 0].max(), len(kept)))


def pattern(rng: Generator) -> Score:
    """A plain accompaniment in a metre of two to seven, which may change half way."""
    bpm, key, notes, downbeats = (
        rng.uniform(70, 185),
        rng.integers(12),
        list[Sequence[float]](),
        [0],
    )
    metres = rng.choice([2, 3, 3, 3, 4, 4, 5, 5, 6, 7, 7], 1 + (rng.random() < 0.25))
    has_drums, has_chords = [(1, 0), (0, 1), (0, 1), (1, 1)][rng.integers(4)]
    low, high = rng.choice([36, 36, 35, 76, 41]), rng.choice([38, 37, 42, 77, 39, 75])
    offbeats, softness = rng.random(7) < rng.choice([0, 0.3, 1]), rng.uniform(45, 90)
    while (start := downbeats[-1]) < (count := 1.2 * SECONDS * bpm / 60):
        metre = metres[int(start / count * len(metres))]
        degree, kind = _CHORDS[rng.integers(len(_CHORDS))]
        root = 36 + (key + degree) % 12
        notes += [(start, 0.9, 0, root, 95)] * has_chords + [
            (start, 0.2, DRUMS, low, 110)
        ] * has_drums
        for place in range(metre):
            if has_chords and place:
                tones = root + np.array([12, 15 if kind == "m" else 16, 19])
                notes += [(start + place, 0.6, 1, tone, softness) for tone in tones]
            notes += [(start + place, 0.2, DRUMS, high, softness)] * (has_drums and place > 0)
            notes += [(start + place + 0.5, 0.2, DRUMS, 42, 55)] * int(
                has_drums and offbeats[place]
            )
        downbeats.append(start + metre)
    table = np.array(notes, float)
    if has_chords:
        tune = _tune(int(count), 1, int(key), False, 120, rng)
        table = np.vstack([table, np.insert(tune, 2, 2, axis=1)])
    programs = {0: rng.choice([0, 32, 38, 79]), 1: rng.choice([0, 4, 11, 24, 79, 80])}
    return Score(table, programs | {2: rng.choice([0, 8, 11, 79])}, np.array(downbeats), bpm, 0.004)


def _tune(bars: int, metre: int, key: int, is_swung: bool, bpm: float, rng: Generator) -> Float64s:
    steps = np.array([0, 2 / 3] if is_swung else [0, 0.5] if bpm > 110 else [0, 0.25, 0.5, 0.75])
    grid = (np.arange(bars * metre)[:, None] + steps).ravel()
    chance = np.where(grid % 1 == 0, rng.uniform(0.3, 0.8), rng.uniform(0.1, 0.7))
    sings = (grid + rng.choice([0, 1, -0.5])) / metre % rng.choice([2, 4]) < rng.uniform(1.3, 3.6)
    sings |= metre == 1
    starts = grid[(rng.random(len(grid)) < chance) & sings]
    degrees = np.abs(np.cumsum(rng.integers(-2, 3, len(starts))) % 20 - 10)
    pitches = 52 + key + 12 * (degrees // 7) + np.array([0, 2, 4, 5, 7, 9, 11])[degrees % 7]
    lengths = np.minimum(np.diff(starts, append=grid[-1] + 1), 2.5) * rng.uniform(0.7, 1)
    starts = starts + rng.normal(0.01, rng.uniform(0, 0.07), len(starts))
    return np.column_stack([starts, lengths, pitches, rng.uniform(60, 115, len(starts))])


def read_midi(path: Path) -> Score:
    """Its beats are quarter notes, or dotted ones in a compound metre."""
    file, notes, programs, tempi, metres = mido.MidiFile(path, clip=True), [], {}, [], [(0.0, 4, 4)]
    for track in file.tracks:
        now, held = 0.0, dict[tuple[int, int], tuple[float, int]]()
        for each in track:
            now += each.time / file.ticks_per_beat
            if each.type in ("note_on", "note_off"):
                if began := held.pop(key := (each.channel, each.note), None):
                    notes.append((began[0], now - began[0], *key, began[1]))
                if each.type == "note_on" and each.velocity:
                    held[key] = now, each.velocity
            elif each.type == "program_change":
                programs[each.channel] = each.program
            elif each.type == "set_tempo":
                tempi.append(mido.tempo2bpm(each.tempo))
            elif each.type == "time_signature":
                metres.append((now, each.numerator, each.denominator))
    table, (first, count, unit) = np.array(notes), metres[-1]
    beat = 1.5 if unit == 8 and count % 3 == 0 else 1
    table[:, :2] /= beat
    downbeats = np.arange(first / beat, table[:, 0].max(), 4 * count / unit / beat)
    return Score(table, programs, downbeats, float(np.median(tempi or [120])) / beat)


def is_on_its_grid(score: Score) -> bool:
    """Some files were played in with no regard for their own tempo."""
    return bool(np.mean(np.abs((score.notes[:, 0] + 0.5) % 1 - 0.5) < 0.04) > 0.18)


def classical(path: Path) -> Score:
    """A piece of music21's corpus, if its bars are of quarter notes or dotted ones."""
    from music21 import converter

    notes, parts = list[Sequence[float]](), converter.parse(path).stripTies().parts
    metre = parts[0].flatten().getTimeSignatures()[0]
    beat = 1.5 if metre.denominator == 8 else 1
    for channel, part in enumerate(parts[:8]):
        for each in part.flatten().notes:
            times = float(each.offset) / beat, float(each.quarterLength) / beat
            notes += [(*times, channel, pitch.midi, 75) for pitch in each.pitches]
    bars = [bar for bar in parts[0].getElementsByClass("Measure") if not bar.paddingLeft]
    table = np.array(notes)
    per_beat = len(np.unique(table[:, 0])) / table[:, 0].max()
    bpm = float(np.clip(150 / per_beat**0.6 if per_beat > 1.7 else 84, 56, 150))
    return Score(table, {}, np.array([float(bar.offset) / beat for bar in bars]), bpm, 0.05)


def perform(score: Score, rng: Generator) -> tuple[Float32s, Float64s, Float64s]:
    """An excerpt, with the seconds of its beats and of its downbeats."""
    bpm, notes = score.bpm * rng.uniform(0.93, 1.07), score.notes.copy()
    count = int(SECONDS * bpm / 60)
    first = int(rng.integers(max(notes[:, 0].max() - count, 1))) * (rng.random() < 0.8)
    beats = first + np.arange(min(count, notes[:, 0].max() - first) + 1)
    sway = ndimage.gaussian_filter1d(rng.normal(size=len(beats)), rng.uniform(1, 6))
    times = np.cumsum(60 / bpm * np.exp(sway / sway.std() * score.rubato * rng.uniform(0, 1.6)))
    times -= times[0] - rng.uniform(0.05, 0.3)
    notes = notes[(notes[:, 0] > first - 0.1) & (notes[:, 0] < beats[-1])]
    starts, ends = (np.interp(x, beats, times) for x in (notes[:, 0], notes[:, 0] + notes[:, 1]))
    starts += rng.normal(0, rng.uniform(0, 0.016), len(starts))
    channels = notes[:, 2].astype(int)
    levels = rng.uniform(70, 127, 16) * (
        rng.random(16) < np.where(np.arange(16) == DRUMS, 0.8, 0.9)
    )
    ensemble = _ENSEMBLES[rng.integers(len(_ENSEMBLES))]
    events = []
    for channel in np.unique(channels).tolist():
        program = (
            score.programs.get(channel, 0) if score.programs else ensemble[channel % len(ensemble)]
        )
        if channel == DRUMS:
            program = rng.choice([program, 0, 8, 16, 24, 25, 32, 40])
        elif score.programs and rng.random() < 0.4:
            program = program // 8 * 8 + rng.integers(8)  # another of its family
        events.append((0.0, [0xC0 + channel, int(program)]))
        events.append((0.0, [0xB0 + channel, 7, int(max(levels[channel], 30))]))
    velocities = (notes[:, 4] * rng.normal(1, 0.1, len(notes))).clip(10, 127)
    for start, end, channel, pitch, force in zip(
        starts, ends, channels.tolist(), notes[:, 3], velocities, strict=True
    ):
        events.append((max(start, 0), [0x90 + channel, int(pitch), int(force)]))
        events.append((max(end - 0.02, start + 0.03), [0x80 + channel, int(pitch), 0]))
    if score.is_synthesised:
        rows = np.column_stack([starts, ends, channels, notes[:, 3], velocities])
        audio = synthesised(rows, levels.clip(50), rng)
    else:
        audio = _rendered(sorted(events, key=lambda event: event[0]), str(rng.choice(_FONTS)))
    return audio[: int((times[-1] + 0.1) * RATE)], times, times[np.isin(beats, score.downbeats)]


def _rendered(events: list[tuple[float, list[int]]], font: str) -> Float32s:
    ticks = np.diff(np.rint([1000 * time for time, _ in events]), prepend=0).astype(int).tolist()
    track = [mido.Message.from_bytes(e[1], tick) for e, tick in zip(events, ticks, strict=True)]
    with tempfile.TemporaryDirectory() as folder:
        mido.MidiFile(ticks_per_beat=500, tracks=[mido.MidiTrack(track)]).save(f"{folder}/in.mid")
        options = f"-niq -C0 -R0 -r{RATE} -Ofloat -Fout.wav -osynth.dynamic-sample-loading=1"
        command = ["fluidsynth", *options.split(), "-osynth.polyphony=64", font, "in.mid"]
        subprocess.run(command, cwd=folder, check=True, capture_output=True, timeout=60)
        return np.asarray(soundfile.read(f"{folder}/out.wav", dtype="float32")[0].mean(axis=1))
