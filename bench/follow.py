"""How well `follow` follows, through `render --input`, and what it costs."""

import json
import shutil
import subprocess
import sys
import tempfile
import warnings
from collections.abc import Callable, Iterator
from pathlib import Path

import librosa
import numpy as np
import soundfile

import wormway
from bench import long_inputs
from bench.engine import REPEATS, block_costs
from bench.follow_songs import RATE, WITH_STEMS, Chart, Places, chart, mono, semitones
from bench.table import RECORDINGS, Row
from tests.support import band
from tests.support.rig import Rig
from wormway_analysis.base.arrays import Float32s, Float64s, Int64s

_FROM, _SECONDS = 20, 100  # of each guide
_SKIPS = (30.0, 95.3, 51.7, 130.1, 74.9, 40.4)  # where the musician goes, every so many seconds
_BETWEEN_SKIPS = 15
_SOURCE_STYLES = (
    "60sRock Ballad BlueFolk CountryBlues Jive PopBallad RockBallad Samba SlowCountry Son"
)
_INPUT_STYLES = "Calypso FolkBallad HillCountry LightTango Mambo Polka BubbleRock SoftShoe"


def rows(quick: bool) -> Iterator[Row]:
    if not (WITH_STEMS.is_dir() and shutil.which("mma") and band.SOUND_FONT.exists()):
        needs = "fretsonfire-songs-muldjord, mma, fluidsynth and fluid-soundfont-gm"
        yield Row("following", "not run", f"it needs Debian's {needs}")
        return
    with tempfile.TemporaryDirectory() as name:
        yield from _guide_rows(Path(name), sorted(WITH_STEMS.glob("*/"))[: 1 if quick else None])
        yield from _chord_rows(Path(name))
        yield _answer_row(Path(name))
    yield from _clock_rows()
    yield from _cost_rows(quick)


def _trace(folder: Path, source: Path, heard: Float32s, *options: object) -> Float64s:
    """Rows of the times, places and semitones of the units."""
    soundfile.write(folder / "heard.wav", heard, RATE, "FLOAT")
    files = "--input", folder / "heard.wav", "--trace", folder / "trace", "-o", folder / "out.wav"
    command = "render", source, "--mode", "follow", "--seconds", len(heard) / RATE, *files, *options
    subprocess.run(
        [sys.executable, "-m", "wormway", *map(str, command)], check=True, capture_output=True
    )
    lines = map(json.loads, (folder / "trace").read_text().splitlines())
    return np.array([(x["time"], x["position"], x["transpose"]) for x in lines]).T


def _nearest(heard: Float32s, known: Float32s, shifts: range) -> tuple[Int64s, Int64s]:
    """For each row of pitch classes, the likest of those that are known, and the shift."""
    known = known - known.mean(axis=1, keepdims=True)
    known /= np.linalg.norm(known, axis=1, keepdims=True) + 1e-9
    scores = np.array([np.roll(heard, -shift, axis=1) @ known.T for shift in shifts])
    best = scores.transpose(1, 0, 2).reshape(len(heard), -1).argmax(axis=1)
    return best % len(known), np.array(shifts)[best // len(known)]


def _chroma(notes: Float32s, starts: Float64s, ends: Float64s) -> Float32s:
    spans = (np.rint(np.array([starts, ends]).T * RATE / 512)).astype(int).clip(0, len(notes) - 1)
    return np.array([notes[a : b + 1].sum(axis=0).reshape(-1, 12).sum(axis=0) for a, b in spans])


def _guide_rows(folder: Path, stems: list[Path]) -> Iterator[Row]:
    rng = np.random.default_rng(0)
    changes: dict[str, tuple[Callable[[Float32s], Float32s], float, int]] = {
        "with noise at −20 dB": (
            lambda x: x + rng.normal(0, x.std() / 10, len(x)).astype("f4"),
            1,
            0,
        ),
        "6% faster": (lambda x: librosa.effects.time_stretch(x, rate=1.06), 1.06, 0),
        "two semitones up": (lambda x: librosa.effects.pitch_shift(x, sr=RATE, n_steps=2), 1, 2),
    }
    shares, waits = {name: list[list[float]]() for name in changes}, list[float]()
    for song in stems:
        guide, source = mono(song / "guitar.ogg"), wormway.analyze(song / "song.ogg")
        places, options = Places(guide), ("--guide", song / "guitar.ogg")
        beats = source.unit_analysis.segments.starts / source.sample_rate
        known = _chroma(places.notes, beats[:-1], beats[1:])
        for name, (change, speed, shift) in changes.items():
            heard = change(guide[_FROM * RATE :][: _SECONDS * RATE])
            times, played, shifts = _trace(folder, song / "song.ogg", heard, *options)
            right = _FROM + times * speed
            counts = places.is_played(right)
            ours = places.are_alike(played, right) & (np.rint(shifts) == shift)
            right = beats[(beats > _FROM) & (beats < _FROM + _SECONDS)]
            times = (right - _FROM) / speed
            unit, shifts = _nearest(
                _chroma(semitones(heard), times[:-1], times[1:]), known, range(-6, 6)
            )
            plain = places.are_alike(beats[unit + 1], right[1:]) & (shifts == shift)
            chance = places.are_alike(rng.choice(beats, len(unit)), right[1:])
            is_played = places.is_played(right[1:])
            shares[name].append(
                [ours[counts].mean(), plain[is_played].mean(), chance[is_played].mean()]
            )
        heard = np.concatenate(
            [guide[round(to * RATE) :][: _BETWEEN_SKIPS * RATE] for to in _SKIPS]
        )
        times, played, _ = _trace(folder, song / "song.ogg", heard, *options)
        skips, since = np.divmod(times, _BETWEEN_SKIPS)
        right = np.take(_SKIPS, skips.astype(int)) + since
        is_right, is_played = places.are_alike(played, right), places.is_played(right)
        for skip in range(1, len(_SKIPS)):
            own = (skips == skip) & is_played
            found = (
                since[own][:-3][np.convolve(is_right[own], np.ones(4), "valid") == 4]
                if own.sum() > 3
                else None
            )
            if found is not None:
                waits.append((min(found, default=np.inf) - since[own][0]) * (source.bpm or 0) / 240)
    for name, each in shares.items():
        (ours, plain, chance), worst = np.mean(each, axis=0), np.min(each, axis=0)[0]
        yield Row(
            f"the right place and key, given the guide {name}",
            f"{ours:.0%}; {worst:.0%} in the worst of {len(each)} songs",
            f"nearest to the last beat {plain:.0%}; chance {chance:.0%}",
            "85%",
            ours >= 0.85,
        )
    yield Row(
        "bars until it has found a skip",
        f"median {np.median(waits):.1f}, worst {max(waits):.1f}",
        f"{len(waits)} skips",
        "2",
        max(waits) <= 2,
    )


def _chord_rows(folder: Path) -> Iterator[Row]:
    corpus = [chart(style, seed) for seed, style in enumerate(_SOURCE_STYLES.split())]
    inputs = [chart(style, seed) for seed, style in enumerate(_INPUT_STYLES.split(), 50)]
    (source := folder / "corpus").mkdir()
    for number, each in enumerate(corpus):
        soundfile.write(source / f"{number}.wav", each.audio, RATE)
    origins = np.array([file.start for file in wormway.analyze(source).files]) / RATE
    starts = np.concatenate(
        [at + np.arange(len(x.roots)) * x.beat for at, x in zip(origins, corpus, strict=True)]
    )
    roots, known = (
        np.concatenate([x.roots for x in corpus]),
        np.vstack([_of_beats(x) for x in corpus]),
    )
    plain = []
    for each in inputs:
        unit, shifts = _nearest(_of_beats(each)[:-1], known[:-1], range(-6, 6))
        plain.append(np.mean((roots[unit] + shifts) % 12 == each.roots[1:]))
    for response in ("continuous", "reactive"):
        ours = []
        for each in inputs:
            times, played, shifts = _trace(
                folder, source, each.audio, "--set", f"response={response}"
            )
            middles = (np.arange(len(each.roots)) + 0.5) * each.beat
            last = np.searchsorted(times, middles) - 1
            sounding = roots[np.searchsorted(starts, played[last] + middles - times[last]) - 1]
            ours.append(
                np.mean(((sounding + np.rint(shifts[last])) % 12 == each.roots) & (last >= 0))
            )
        yield Row(
            f"beats with the right root, from ten other songs, {response}",
            f"{np.mean(ours):.0%}; {min(ours):.0%} for the worst of {len(ours)} inputs",
            f"nearest to the last beat {np.mean(plain):.0%}; chance {1 / 12:.0%}",
            "50%",
            bool(np.mean(ours) >= 0.5),
        )


def _of_beats(song: Chart) -> Float32s:
    starts = np.arange(len(song.roots), dtype=np.float64) * song.beat
    return _chroma(semitones(song.audio), starts, starts + song.beat)


def _answer_row(folder: Path) -> Row:
    delays, count, answers = list[float](), 0, 0
    for seed in range(6):
        song = band.song(seed, "AB").only(band.KEYS if seed % 3 else band.DRUMS)
        heard, attacks = band.sampled(song, RATE), np.unique(song.notes[:, 0]) * song.beat
        times = _trace(folder, folder / "corpus", heard, "--set", "response=reactive")[0]
        waits = np.append(times, np.inf)[np.searchsorted(times, attacks)] - attacks
        delays, count, answers = (
            [*delays, *waits[waits < 0.2]],
            count + len(attacks),
            answers + len(times),
        )
    prompt = float(np.mean(np.less(delays, 0.08)))
    return Row(
        "from an attack to its answer",
        f"median {1000 * np.median(delays):.0f} ms; {prompt:.0%} within 80 ms",
        f"{len(delays)} of {count} attacks answered, and {answers - len(delays)} other answers",
        "80 ms",
        prompt > 0.95,
    )


def _clock_rows() -> Iterator[Row]:
    import mir_eval

    from wormway.timing.clock import beat_at_time

    music, scores = RECORDINGS.parent / "music", []
    source = wormway.analyze(RECORDINGS / "rain.flac", only="frames")
    for path in sorted(music.glob("*.ogg")):
        heard, labels = mono(path), np.loadtxt(music / "labels" / f"{path.stem}.beats", ndmin=2)
        rig = Rig(source, sample_rate=RATE, heard=heard[None], **{"clock/source": "input"})  # type: ignore[arg-type]
        times, counts = np.arange(1, 299) / 10, []
        for time in times:
            with warnings.catch_warnings(action="ignore"):
                rig.run(0.1)
            counts.append(beat_at_time(rig.state.transport.read().clock, time * RATE))
        before, after = np.array(counts[:-1]), np.array(counts[1:])
        passes = (np.floor(after) > np.floor(before)) & (after - before < 0.5)
        beats = (times[:-1] + (np.floor(after) - before) / (after - before) / 10)[passes]
        downbeats, trim = beats[np.floor(after[passes]) % 4 == 0], mir_eval.beat.trim_beats
        pairs = [(labels[:, 0], beats), (labels[labels[:, -1] == 1, 0], downbeats)]
        pairs.append((labels[:, 0], np.arange(0, 30, 0.5)))
        scores.append([mir_eval.beat.f_measure(trim(a), trim(b)) for a, b in pairs])
    ours, bars, chance = np.mean(scores, axis=0)
    yield Row(
        f"`clock/source input` on {len(scores)} clips of music: F-measure",
        f"beats {ours:.2f}, downbeats {bars:.2f}",
        f"a clock left at 120 bpm: beats {chance:.2f}",
    )


def _cost_rows(quick: bool) -> Iterator[Row]:
    heard = mono(RECORDINGS / "song.ogg")[None, : 20 * RATE]
    costs = {}
    for seconds in (60,) if quick else (60, 3600):
        audio, rate = long_inputs.long_input(seconds).T, long_inputs.SAMPLE_RATE
        source = wormway.analyze(audio, sample_rate=rate, only="units")
        for response in ("continuous", "reactive"):
            rigs = (
                Rig(source, sample_rate=48_000, heard=heard, mode="follow", response=response)
                for _ in range(REPEATS)
            )
            costs[seconds, response] = np.min([block_costs(rig, 18) for rig in rigs], axis=0)
    for response in ("continuous", "reactive"):
        short, long = costs[60, response], costs.get((3600, response), costs[60, response])
        yield Row(
            f"cost of a block of 128, {response}, among {'a minute' if quick else 'an hour'}",
            f"mean {long.mean():.1%}, {long.mean() / short.mean():.2f}×; worst {long.max():.0%}",
            f"a minute: mean {short.mean():.1%}; worst {short.max():.0%}",
            "2×; 25%",
            long.mean() <= 2 * short.mean() and max(long.max(), short.max()) < 0.25,
        )
