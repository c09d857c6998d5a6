"""Seeded random control of a running engine, over OSC, and the replay of its log."""

import random
import time

import numpy as np
import soundfile

from tests.support import signals
from tests.support.gestures import gesture
from tests.support.processes import PATIENCE, playing, run_here, write
from wormway.osc.packets import build


def write_sources(folder):
    write(folder / "drums.wav", signals.drum_audio(bars=2))
    write(folder / "noise.wav", signals.band_noise(200, 4000, 2, channels=2), 32_000)
    write(folder / "input.wav", np.stack([signals.drum_audio(15), signals.drum_audio(15)[::-1]], 1))


def improvise(client, seed, seconds):
    rng, end = random.Random(seed), time.monotonic() + seconds
    while time.monotonic() < end:
        wait = rng.choice([""] * 10 + ["next/beat/", "next/bar/"])
        when = rng.choice([None, time.time() + rng.uniform(-0.05, 0.5)])
        for name, *arguments in gesture(rng):
            client.send_raw(build(f"/wormway/{wait}{name}", arguments, when))
        time.sleep(rng.choice([0, 0.002, 0.02, 0.1]))


def performed_and_replayed(folder, seed, seconds):
    """In a folder that has the sources. The replay starts from another one."""
    log, live, again = (folder / f"{seed}{end}" for end in (".txt", ".wav", ".again.wav"))
    options = "--device", "null", "--channels", 3, "--input", "input.wav", "--seed", seed
    kept = "--log", log, "--record", live
    with playing("drums.wav", *options, *kept, cwd=folder) as (process, client, _):
        client.let_play(0.6)
        for name, argument in (("2/capture/last", 0.5), ("3/load", "noise.wav")):
            client.send(name, argument)
        for _ in range(2):  # so that some of each is heard, however slow the machine
            client.expect("done")
        improvise(client, seed, seconds)
        client.send("quit")
        assert process.wait(PATIENCE) == 0
    result = run_here("render", "--score", log, "-o", again)
    assert result.returncode == 0, result.stderr
    return log, *(soundfile.read(path, dtype="float32")[0] for path in (live, again))
