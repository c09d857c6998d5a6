"""The unit analysis beside librosa: where it cuts, how fast it is, and how it scales."""

import time
import tracemalloc
from collections.abc import Callable, Iterator

import librosa
import numpy as np

from bench.long_inputs import SAMPLE_RATE, long_input
from bench.table import RECORDINGS, Row
from tests.support.placed_hits import beat_scores, cut_kit, onset_scores, performances
from wormway_analysis.audio.read import read_audio
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.pipeline.units import analyze_units
from wormway_analysis.rhythm.stage import analyze_rhythm
from wormway_analysis.snapshot.schema import SourceFile
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.units.framing import HOPS_PER_WINDOW, curve_hop

DRIFTS = {"a steady tempo": 0.0, "a tempo that drifts by 15%": 0.15}
LEAST_SPEEDUP = 3
MOST_GROWTH = 15
REPEATS = 3


def rows(quick: bool) -> Iterator[Row]:
    """`quick` plays 6 patterns of each kind and not 36, and scales from 15 s and not a minute."""
    yield from _score_rows(6 if quick else 36)
    yield _speed_row("song.ogg, mono at 22 kHz", *read_audio(RECORDINGS / "song.ogg"))
    yield _speed_row("a minute of stereo at 44 kHz", long_input(60), SAMPLE_RATE)
    yield from _growth_rows(15 if quick else 60, Settings())
    yield from _growth_rows(15 if quick else 60, Settings(segment="onset", unit_clustering="qt"))


def _score_rows(count: int) -> Iterator[Row]:
    kit = cut_kit(RECORDINGS.joinpath)
    for tempo, drift in DRIFTS.items():
        played = list(performances(kit, count, drift=drift))
        for name, scores in (("onsets", onset_scores), ("beats", beat_scores)):
            ours, theirs = np.mean([scores(performance) for performance in played], axis=0)
            yield Row(
                f"{name} of units: mir_eval's F-measure on real hits at {tempo}",
                f"{ours:.3f}",
                f"librosa: {theirs:.3f}",
                "no worse, to three places",
                bool(round(ours, 3) >= round(theirs, 3)),
            )


def _speed_row(source: str, audio: Float32s, rate: int) -> Row:
    ours = _least_seconds(lambda: _whole_analysis(audio, rate, Settings()))
    theirs = _least_seconds(lambda: librosa_features(audio, rate))
    return Row(
        f"whole unit analysis of {source}",
        f"{ours:.2f} s, {theirs / ours:.1f} times as fast",
        f"librosa, the shared features of a mono mix: {theirs:.2f} s",
        f"{LEAST_SPEEDUP} times",
        theirs >= LEAST_SPEEDUP * ours,
    )


def _growth_rows(seconds: float, settings: Settings) -> Iterator[Row]:
    def costs(audio: Float32s) -> tuple[float, float]:
        elapsed = _least_seconds(lambda: _whole_analysis(audio, SAMPLE_RATE, settings))
        tracemalloc.start()
        _whole_analysis(audio, SAMPLE_RATE, settings)
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        return elapsed, peak / 1e6

    short, long = costs(long_input(seconds)), costs(long_input(10 * seconds))
    for name, unit, less, more in zip(("time", "memory"), ("s", "MB"), short, long, strict=True):
        yield Row(
            f"{name} for the units of {10 * seconds:g} s, "
            f"cut by `{settings.segment}` and clustered by `{settings.unit_clustering}`",
            f"{more:.3g} {unit}, {more / less:.1f} times",
            f"{seconds:g} s: {less:.3g} {unit}",
            f"{MOST_GROWTH} times",
            more <= MOST_GROWTH * less,
        )


def _whole_analysis(audio: Float32s, rate: int, settings: Settings) -> None:
    """From samples to the oracle."""
    rhythm = analyze_rhythm(audio, rate, settings)
    files = (SourceFile("bench", 0),)
    analyze_units(
        Snapshot(audio=audio, sample_rate=rate, files=files, settings=settings, rhythm=rhythm)
    )


def librosa_features(audio: Float32s, rate: int, *, has_beats: bool = True) -> None:
    """At our window and hop, with each spectrogram made once and shared."""
    mono, hop = librosa.to_mono(audio), curve_hop(rate)
    window = HOPS_PER_WINDOW * hop
    magnitudes = np.abs(librosa.stft(mono, n_fft=window, hop_length=hop))
    powers = magnitudes**2
    mel = librosa.power_to_db(librosa.feature.melspectrogram(S=powers, sr=rate, n_mels=38))
    librosa.feature.mfcc(S=mel, n_mfcc=13)
    librosa.feature.rms(S=magnitudes, frame_length=window)
    centroid = librosa.feature.spectral_centroid(S=magnitudes, sr=rate)
    librosa.feature.spectral_bandwidth(S=magnitudes, sr=rate, centroid=centroid)
    librosa.feature.spectral_flatness(S=magnitudes)
    librosa.feature.spectral_rolloff(S=magnitudes, sr=rate)
    librosa.feature.zero_crossing_rate(mono, frame_length=window, hop_length=hop)
    librosa.feature.chroma_stft(S=powers, sr=rate)
    # Our fundamental looks through twice the window too, to reach the lowest notes.
    librosa.yin(mono, fmin=27, fmax=4400, sr=rate, frame_length=2 * window, hop_length=hop)
    strength = librosa.onset.onset_strength(S=mel, sr=rate, n_fft=window, hop_length=hop)
    librosa.onset.onset_detect(onset_envelope=strength, sr=rate, hop_length=hop)
    if has_beats:
        librosa.beat.beat_track(onset_envelope=strength, sr=rate, hop_length=hop)


def _least_seconds(work: Callable[[], None]) -> float:
    """The first run loads the kernels, and is not timed."""
    work()
    times = []
    for _ in range(REPEATS):
        began = time.perf_counter()
        work()
        times.append(time.perf_counter() - began)
    return min(times)
