"""Sections and their letters, on songs that are assembled from known parts."""

from collections.abc import Iterator, Sequence

import librosa
import numpy as np
from scipy.cluster import hierarchy

from bench.table import RECORDINGS, Row
from tests.support.placed_hits import BEATS_IN
from tests.support.rhythms import RATE
from tests.support.songs import CONTRASTS, FORMS, Song, boundary_f, label_f, random_song
from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.rhythm.stage import analyze_rhythm
from wormway_analysis.snapshot.settings import Settings

LEAST_F = 0.7
LOOPS = ("breakbeat.flac", "compus.flac", "garzul.flac", "tabla.flac")
PIECES = {"song.ogg": 130, "celesta.ogg": 110}  # about their tempos


def rows(quick: bool) -> Iterator[Row]:
    seeds = range(100, 104 if quick else 120)
    for contrast in CONTRASTS:
        songs = [random_song(seed, contrast) for seed in seeds]
        yield from _rows(f"synthetic parts that differ in {contrast}", songs)
    yield from _rows("parts cut from recordings", [spliced_song(seed) for seed in seeds])


def _rows(name: str, songs: Sequence[Song]) -> Iterator[Row]:
    ours, theirs = (
        np.mean([_scores(song, *find(song)) for song in songs], axis=0)
        for find in (_ours, _librosa)
    )
    yield Row(
        f"boundary F within a bar: {len(songs)} songs of {name}",
        f"{ours[0]:.2f}",
        f"librosa, told how many: {theirs[0]:.2f}",
        f"{LEAST_F}",
        bool(ours[0] >= LEAST_F),
    )
    yield Row("pairwise F of their letters", f"{ours[1]:.2f}", f"librosa: {theirs[1]:.2f}")


def _scores(song: Song, starts: Float64s, labels: Sequence[int]) -> tuple[float, float]:
    return boundary_f(song, starts), label_f(song, starts, labels)


def _ours(song: Song) -> tuple[Float64s, list[int]]:
    sections = analyze_rhythm(song.audio, RATE, Settings()).sections
    return sections.starts / RATE, sections.labels.tolist()


def _librosa(song: Song) -> tuple[Float64s, list[int]]:
    """Agglomerative segments of each beat's chroma and MFCCs, then Ward's clusters of those."""
    y = song.audio[0]
    beats = librosa.util.fix_frames(librosa.beat.beat_track(y=y, sr=RATE)[1])
    features = librosa.feature.chroma_stft(y=y, sr=RATE), librosa.feature.mfcc(y=y, n_mfcc=13)
    synced = [librosa.util.sync(each, beats.tolist()) for each in features]
    points = np.vstack([each / np.sqrt(each.var(axis=1).sum()) for each in synced])
    firsts = librosa.segment.agglomerative(points, len(song.form))
    tree = hierarchy.ward(librosa.util.sync(points, firsts.tolist()).T)
    labels = hierarchy.fcluster(tree, len(set(song.form)), "maxclust")
    return librosa.frames_to_time(beats[firsts], sr=RATE), labels.tolist()


def spliced_song(seed: int) -> Song:
    """Each part is a loop or an excerpt of its own recording, at one tempo and one level."""
    rng = np.random.default_rng(seed)
    form, bar = str(rng.choice(FORMS)), round(240 / rng.uniform(105, 135) * RATE)
    names = rng.permutation([*LOOPS, *PIECES])
    parts = {
        letter: _part(name, rng.choice([4, 6, 8, 8, 8, 12]), bar, rng)
        for letter, name in zip("ABCD", names, strict=False)
    }
    lengths = [len(parts[letter]) for letter in form]
    audio = np.concatenate([parts[letter] for letter in form])[None]
    return Song(audio, np.cumsum([0, *lengths[:-1]]) / RATE, form, bar / RATE)


def _part(name: str, bars: int, bar: int, rng: np.random.Generator) -> Float32s:
    sound = librosa.load(RECORDINGS / name, sr=RATE)[0]
    beat = len(sound) / BEATS_IN[name] if name in LOOPS else 60 * RATE / PIECES[name]
    sound = librosa.resample(sound, orig_sr=4 * beat, target_sr=bar)
    first = 0 if name in LOOPS else rng.integers(len(sound) - (bars + 2) * bar)
    part = sound.take(first + np.arange(bars * bar), mode="wrap")
    return np.asarray(0.05 * part / part.std(), np.float32)
