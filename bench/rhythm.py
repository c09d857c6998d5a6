"""Beats, bars and jumps on real music that people labelled; and what the analysis costs."""

import time
import tracemalloc
from collections.abc import Iterator

import librosa
import mir_eval
import numpy as np
from threadpoolctl import threadpool_limits

import wormway
from bench.table import RECORDINGS, Row
from tests.support.rig import Rig
from wormway_analysis.audio.read import read_audio
from wormway_analysis.base.arrays import Float32s, Float64s
from wormway_analysis.rhythm.stage import analyze_rhythm
from wormway_analysis.snapshot.settings import Settings

MUSIC = RECORDINGS.with_name("music")
TOLERANCE_SECONDS = 0.05
PLAYED_SECONDS = 180


def rows(quick: bool) -> Iterator[Row]:
    clips = sorted(MUSIC.glob("*.ogg"))[:: 5 if quick else 1]
    labels = [np.loadtxt(MUSIC / "labels" / f"{clip.stem}.beats") for clip in clips]
    snapshots = [wormway.analyze(clip) for clip in clips]
    pairs = list(zip(snapshots, labels, strict=True))
    theirs = [_librosa_beats(snapshot.audio, snapshot.sample_rate) for snapshot in snapshots]
    beats = np.mean([_f_measure(label[:, 0], each.beats) for each, label in pairs])
    peer = np.mean([_f_measure(label[:, 0], x) for x, label in zip(theirs, labels, strict=True)])
    name = f"beat F-measure on {len(clips)} clips"
    yield Row(name, f"{beats:.3f}", f"librosa: {peer:.3f}", "0.80", bool(beats >= 0.8))
    bars = np.mean(
        [_f_measure(label[label[:, 1] == 1, 0], each.downbeats) for each, label in pairs]
    )
    yield Row("downbeat F-measure", f"{bars:.3f}", "librosa has none", "0.55", bool(bars >= 0.55))
    for mode in ("montage", "oracle", "infinite"):
        beat, bar, run = np.array([_jumps(each, label, mode) for each, label in pairs]).T
        yield Row(
            f"jumps of `{mode}` that keep the labelled beat, and the bar",
            f"{beat.mean():.1%} and {bar.mean():.1%}; a run lasts {np.median(run):.1f} s",
            "",
            "88% and 78%",
            bool(beat.mean() >= 0.88 and bar.mean() >= 0.78),
        )
    yield from _cost_rows(3 if quick else 6)


def _f_measure(true: Float64s, found: Float64s) -> float:
    return float(mir_eval.beat.f_measure(*map(mir_eval.beat.trim_beats, (true, found))))


def _librosa_beats(audio: Float32s, rate: int) -> Float64s:
    return np.asarray(librosa.beat.beat_track(y=audio.mean(axis=0), sr=rate, units="time")[1])


def _jumps(snapshot: wormway.Snapshot, label: Float64s, mode: str) -> tuple[float, float, float]:
    """The shares that keep the beat and the bar, and the median time between them."""
    (rig := Rig(snapshot, mode=mode)).run(PLAYED_SECONDS)
    jumps, (times, numbers) = rig.jumps, label.T
    gap, rows = np.median(np.diff(times)), np.r_[-99, np.arange(len(times)), len(times) + 98]
    times = np.r_[times[0] - 99 * gap, times, times[-1] + 99 * gap]
    left = np.interp(jumps.leaves, times, rows)
    moved = np.rint(np.interp(jumps.lands, times, rows) - left)
    keeps_beat = np.abs(np.interp(left + moved, rows, times) - jumps.lands) <= TOLERANCE_SECONDS
    ends = np.array([np.rint(left), np.rint(left) + moved], int)
    inside = ends.clip(0, len(numbers) - 1)
    places = (numbers[inside] + ends - inside) % numbers.max()
    keeps_bar = keeps_beat & (places[0] == places[1])
    return keeps_beat.mean(), keeps_bar.mean(), float(np.median(np.diff(jumps.times, prepend=0)))


def _cost_rows(minutes: int) -> Iterator[Row]:
    song, rate = read_audio(RECORDINGS / "song.ogg")
    song, rate = np.repeat(librosa.resample(song, orig_sr=rate, target_sr=44_100), 2, 0), 44_100
    short = np.tile(song, minutes)
    (seconds, memory), (more_seconds, more_memory) = (
        _cost(audio, rate) for audio in (short, np.tile(short, 10))
    )
    began, duration = time.process_time(), short.shape[1] / rate
    _librosa_beats(short, rate)
    yield Row(
        "rhythm analysis of stereo, as CPU time for the audio's duration",
        f"{seconds / duration:.2%}",
        f"librosa's beats alone: {(time.process_time() - began) / duration:.2%}",
        "2%",
        seconds / duration < 0.02,
    )
    ratios = more_seconds / seconds, more_memory / memory
    yield Row(
        "ten times the audio",
        "{:.1f}× the time, {:.1f}× the memory".format(*ratios),
        f"{minutes} minutes",
        "12×",
        max(ratios) <= 12,
    )


def _cost(audio: Float32s, rate: int) -> tuple[float, int]:
    with threadpool_limits(1):
        began = time.process_time()
        analyze_rhythm(audio, rate, Settings())
        seconds = time.process_time() - began
        tracemalloc.start()
        analyze_rhythm(audio, rate, Settings())
        memory = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    return seconds, memory
