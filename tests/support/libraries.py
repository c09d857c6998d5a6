"""Sample libraries: Debian's sonic-pi-samples, larger ones made from it, and a synthetic kit."""

import functools
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile
import soxr

HITS = Path("/usr/share/sonic-pi/samples")
RATE = 44100
FAMILIES = {
    "kicks": r"bd_.*|drum_bass_.*|.*_kick",
    "snares": r"sn_.*|.*_snare.*",
    "cymbals": r".*_cymbal.*|drum_splash_.*",
    "tabla": r"tabla_.*",
}

needs_hits = pytest.mark.skipif(not HITS.is_dir(), reason="needs Debian's sonic-pi-samples")


def family_of(name: str) -> str | None:
    return next((k for k, x in FAMILIES.items() if re.fullmatch(x, Path(name).stem)), None)


def family_scores(library) -> dict[str, float]:
    """For each family, the share of its files whose nearest other file is one of them."""
    import wormway

    hits = {family: list[bool]() for family in FAMILIES}
    for name in (file.name for file in library.files if family_of(file.name)):
        nearest = [x.file for x in wormway.similar(library, name, count=2) if x.file != name]
        hits[str(family_of(name))].append(family_of(nearest[0]) == family_of(name))
    return {family: float(np.mean(each)) for family, each in hits.items()}


@functools.cache
def _drums():
    files = [
        x for x in sorted(HITS.glob("*.flac")) if re.match("bd|sn|drum|elec|tabla|perc", x.name)
    ]
    return [soundfile.read(file, 2 * RATE, dtype="float32")[0] for file in files]


def varied_hits(folder: Path, count: int, seed: int = 0) -> list[Path]:
    """The first two seconds of real drums, mono or stereo, each at a speed of its own."""
    folder.mkdir(parents=True, exist_ok=True)
    rng, files = np.random.default_rng(seed), [folder / f"hit {n}.wav" for n in range(count)]
    for file in files:
        drum = _drums()[rng.integers(len(_drums()))]
        sound = soxr.resample(drum, RATE * rng.uniform(0.8, 1.4), RATE, "LQ")
        soundfile.write(file, sound * rng.uniform(0.3, 0.8), RATE, "PCM_16")
    return files


def drum(kind: str, seed: int = 0, rate: int = RATE):
    """A kick, a snare, a hat or a cymbal. Each is at its loudest at once."""
    rng = np.random.default_rng(seed)
    seconds = {"kick": 0.4, "snare": 0.25, "hat": 0.08, "cymbal": 2.5}[kind] * rng.uniform(0.9, 1.1)
    times = np.arange(round(seconds * rate)) / rate
    noise, pitch = rng.uniform(-1, 1, len(times) + 2), rng.uniform(0.9, 1.1)
    tone = np.cos(2 * np.pi * pitch * (55 if kind == "kick" else 190) * times)
    sound = {"kick": tone, "snare": 0.5 * tone + 0.5 * noise[2:]}.get(kind, np.diff(noise, 2) / 4)
    return (0.3 * sound * np.exp(-8 * times / seconds)).astype(np.float32)


def write_kit(folder: Path, each: int = 1) -> Path:
    """With several of `each`, there is a folder for each kind: `kicks/kick 1.wav` and so on."""
    for kind in ("cymbal", "hat", "kick", "snare"):
        for n in range(each):
            file = folder / (f"{kind}s/{kind} {n + 1}.wav" if each > 1 else f"{kind}.wav")
            file.parent.mkdir(parents=True, exist_ok=True)
            soundfile.write(file, drum(kind, n), RATE, "FLOAT")
    return folder
