"""Making the examples, from freely licensed music and sounds in Debian's main archive."""

import contextlib
import functools
import subprocess
import zlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import numpy as np
import soundfile
import soxr
from numpy.random import Generator
from scipy import signal

from scripts.beat_network import scores
from scripts.beat_network.synthesis import DRUMS
from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.rhythm.features import RATE, band_magnitudes

PACKAGES = """amoebax-data ardentryst asc-music asterisk-moh-opsound-wav btanks-data
colobot-common-sounds drascula-music extremetuxracer-data fillets-ng-data fillets-ng-data-cs
fillets-ng-data-nl flare-game freedink-data
fretsonfire-songs-muldjord fretsonfire-songs-sectoid hedgewars-data hyperrogue-music lordsawar-data
marsshooter-data naev-data neverball-common nexuiz-music openclonk-data openttd-openmsx pianobooster
planetblupi-music-midi planetblupi-music-ogg plee-the-bear-data simutrans-data singularity-music
starfighter-data supertux-data supertuxkart-data trackballs-data ufoai-music warmux-data
warzone2100-music wesnoth-1.16-music widelands-data wizznic-data xmoto-data"""

_LEAST_MUSIC_BYTES, _MOST_EFFECT_BYTES = 700_000, 150_000
_MOST_SECONDS = 180
_COMPOSERS = (
    "beethoven",
    "haydn",
    "mozart",
    "schumann_robert",
    "schumann_clara",
    "schubert",
    "joplin",
)

Example = dict[str, Any]
Job = tuple[str, Callable[[Generator], Example]]


def download(folder: Path) -> None:
    subprocess.run(["apt-get", "download", *PACKAGES.split()], cwd=folder, check=True)
    subprocess.run(["pip", "download", "--no-deps", "BeatNet==1.1.3"], cwd=folder, check=True)
    for package in folder.glob("*.deb"):
        (target := folder / "unpacked" / package.name.partition("_")[0]).mkdir(parents=True)
        subprocess.run(["dpkg-deb", "-x", package, target], check=True)
    for archive in list(folder.glob("unpacked/**/*.pk3")):
        subprocess.run(["python", "-m", "zipfile", "-e", archive, archive.parent], check=True)


def jobs(folder: Path) -> Iterator[Job]:
    """Each has a name, which begins with its kind."""
    import music21

    files = sorted(each for each in folder.glob("unpacked/**/*") if each.is_file())
    sounds = [each for each in files if each.suffix in (".ogg", ".opus", ".mp3", ".wav")]
    for path in {p.stat().st_size: p for p in sounds if _is_music(p)}.values():
        name = f"{path.relative_to(folder).parts[1]}-{path.parent.name}-{path.stem}"
        yield f"recorded-{name}", functools.partial(_recorded, path, next(folder.glob("*.whl")))
    for take in range(3):
        for style in scores.styles():
            yield f"style-{style.parent.name}-{style.stem}-{take}", functools.partial(_style, style)
    for style in scores.styles():
        name = f"{style.parent.name}-{style.stem}"
        yield f"solo-{name}", functools.partial(_solo, style)
        yield f"odd-{name}", functools.partial(_odd, style)
    for take in range(2):
        for path in (each for each in files if each.suffix == ".mid"):
            yield f"midi-{path.parent.name}-{path.stem}-{take}", functools.partial(_midi, path)
    corpus = Path(music21.__file__).with_name("corpus")
    pieces = [each for name in _COMPOSERS for each in sorted(corpus.glob(f"{name}/**/*.mxl"))]
    for path in [*pieces, *sorted(corpus.glob("bach/*.mxl"))[::16]]:
        for take in range(4 * (path.stat().st_size < 60_000)):
            name = f"{path.parent.name}-{path.stem}-{take}"
            yield f"classical-{name}", functools.partial(_classical, path)
    short = [each for each in sounds if each.stat().st_size < _MOST_EFFECT_BYTES]
    lines = [each for each in short if each.parent.name in ("cs", "nl")]
    effects = sorted(set(short) - set(lines))
    for take in range(120):
        yield f"effects-{take}", functools.partial(_effects, effects)
        yield f"singing-{take}", _singing
        yield f"scattered-{take}", _scattered
    for take in range(240):
        yield f"speech-{take}", functools.partial(_speech, lines)
        yield f"pattern-{take}", _pattern
    for take in range(400):
        yield f"synthesised-{take}", _synthesised


def make(job: Job, folder: Path) -> None:
    """A file that can't be read, or a style that MMA refuses, is left out."""
    name, example = job
    if not (path := folder / f"{name}.npz").exists():
        try:
            np.savez(path, **example(np.random.default_rng(zlib.crc32(name.encode()))))
        except Exception as error:
            print(f"{name} is left out: {error!r:.100}")


def _is_music(path: Path) -> bool:
    is_a_stem = "fretsonfire" in str(path) and path.stem != "song"
    return path.stat().st_size > _LEAST_MUSIC_BYTES and not is_a_stem


def _read(path: Path) -> Float32s:
    with soundfile.SoundFile(path) as file:
        audio = file.read(_MOST_SECONDS * file.samplerate, "float32", always_2d=True)
        return np.asarray(soxr.resample(sum(audio.T), file.samplerate, RATE, "MQ"))


def _heard(audio: Float32s) -> Example:
    if not (magnitudes := band_magnitudes(audio, RATE)).any() or len(audio) < 2 * RATE:
        raise ValueError("it is silent or too short")
    return {"roots": np.sqrt(magnitudes / magnitudes.max()).astype(np.float16)}


def _recorded(path: Path, wheel: Path, _rng: Generator) -> Example:
    from scripts.beat_network.teacher import teacher_odds

    audio = _read(path)
    if (guitar := path.with_stem("guitar")).exists():
        stem = _read(guitar)[: len(audio)]
        audio[: len(stem)] += stem
    return _heard(audio) | {"odds": teacher_odds(audio, wheel)}


def _performed(score: scores.Score, rng: Generator) -> Example:
    if not scores.is_on_its_grid(score):
        raise ValueError("its notes are off its beats")
    audio, beats, downbeats = scores.perform(score, rng)
    return _heard(audio) | {"beats": beats, "downbeats": downbeats}


def _style(path: Path, rng: Generator) -> Example:
    return _performed(scores.arrangement(path, rng), rng)


def _solo(path: Path, rng: Generator) -> Example:
    return _performed(scores.solo(scores.arrangement(path, rng), rng), rng)


def _odd(path: Path, rng: Generator) -> Example:
    if (score := scores.arrangement(path, rng)).downbeats[1] == 4:
        score = scores.in_another_metre(score, rng)
    return _performed(score, rng)


def _midi(path: Path, rng: Generator) -> Example:
    return _performed(scores.read_midi(path), rng)


_parsed = functools.lru_cache(1)(scores.classical)


def _classical(path: Path, rng: Generator) -> Example:
    return _performed(_parsed(path), rng)


def _effects(effects: list[Path], rng: Generator) -> Example:
    """At random times, sparse or dense, over noise."""
    audio = np.zeros(scores.SECONDS * RATE, np.float32)
    sounds = []
    for index in rng.integers(len(effects), size=rng.choice([1, 2, 5, 12])):
        with contextlib.suppress(soundfile.LibsndfileError):
            sounds.append(_read(effects[index])[: int(rng.uniform(0.1, 3) * RATE)])
    for start in rng.integers(len(audio), size=int(10 ** rng.uniform(1, 2.6))):
        sound = sounds[rng.integers(len(sounds))][: len(audio) - start]
        audio[start : start + len(sound)] += sound * rng.uniform(0.1, 1)
    audio += rng.normal(0, audio.std() * 10 ** rng.uniform(-3, 0.5), len(audio))
    return _heard(audio) | {"beats": [], "downbeats": []}


def _speech(lines: list[Path], rng: Generator) -> Example:
    """A game's dialogue, in Czech or Dutch."""
    first = rng.integers(len(lines) - 14)
    spoken = [_read(lines[first + each]) for each in rng.permutation(14)]
    audio = np.concatenate([each / (each.std() + 1e-9) for each in spoken])
    return _heard(audio[: scores.SECONDS * RATE]) | {"beats": [], "downbeats": []}


def _scattered(rng: Generator) -> Example:
    """Drums, or notes, at random times."""
    count = int(10 ** rng.uniform(1.1, 2.6))
    gaps = rng.gamma(rng.choice([1, 1, 2]), 1, count)
    starts, lengths = np.cumsum(gaps) / gaps.sum() * 2 * scores.SECONDS, rng.uniform(0.2, 2, count)
    is_drums = rng.random() < 0.75
    pitches = rng.choice(
        [36, 38, 42, int(rng.integers(35, 80))] if is_drums else range(40, 85), count
    )
    channels, velocities = np.full(count, DRUMS * is_drums), rng.uniform(60, 120, count)
    notes = np.column_stack([starts, lengths, channels, pitches, velocities])
    audio = scores.perform(scores.Score(notes, {0: int(rng.integers(16))}, np.empty(0), 120), rng)[
        0
    ]
    return _heard(audio) | {"beats": [], "downbeats": []}


def _synthesised(rng: Generator) -> Example:
    score = scores.pattern(rng)
    if rng.random() < 0.3:
        style = (styles := scores.styles())[rng.integers(len(styles))]
        score = scores.solo(scores.arrangement(style, rng), rng)
    elif rng.random() < 0.3:  # only the bass and the tune mark the bar
        score.notes = score.notes[score.notes[:, 2] != 1]
    score.is_synthesised = True
    return _performed(score, rng)


def _pattern(rng: Generator) -> Example:
    return _performed(scores.pattern(rng), rng)


def _singing(rng: Generator) -> Example:
    """Syllables of a buzz through formants, with glides, vibrato and breath."""
    pieces, note, size = list[Float64s](), rng.uniform(48, 72), rng.uniform(0.9, 1.25)
    while sum(map(len, pieces)) < scores.SECONDS * RATE:
        times = np.arange(int(RATE * (0.12 + rng.exponential(0.3)))) / RATE
        before, note = note, np.clip(note + rng.choice([-3, -2, -1, 0, 0, 1, 2, 3]), 45, 77)
        wander = np.interp(times, np.arange(60) / 12, rng.normal(0, 0.15, 60))
        vibrato = rng.uniform(0, 0.6) * np.sin(rng.uniform(30, 42) * times) * (3 * times).clip(0, 1)
        glide = (before - note - rng.uniform(0, 1.5)) * np.exp(-times / rng.uniform(0.02, 0.08))
        hertz = 440 * 2 ** ((note + glide + vibrato + wander - 69) / 12)
        buzz = np.cumsum(hertz / RATE) % 1 - 0.5 + rng.normal(0, rng.uniform(0, 0.03), len(times))
        vowels = np.zeros((2, len(times)))
        for vowel in vowels:
            formants = size * rng.uniform([280, 850, 2300, 3300], [800, 2200, 3000, 3900])
            for formant in formants:
                vowel += signal.lfilter(*signal.iirpeak(formant, 7, RATE), buzz) * formant**0.4
        sound = vowels[0] + (vowels[1] - vowels[0]) * (times / times[-1]) ** 2
        sound *= np.minimum(times, times[::-1]).clip(0, 0.04) / 0.04 * rng.uniform(0.5, 1)
        hiss = np.diff(rng.normal(0, 0.3 * sound.std(), rng.choice([1, 1, 500, 1800])))
        pieces += [hiss, sound, np.zeros(int(RATE * rng.uniform(0.2, 2) * (rng.random() < 0.2)))]
    return _heard(np.concatenate(pieces, dtype=np.float32)) | {"beats": [], "downbeats": []}
