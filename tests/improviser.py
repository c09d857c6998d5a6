"""Seeded random control of a running engine, over OSC, and the replay of its log."""

import random
import time

import numpy as np
import soundfile

from tests import signals
from tests.processes import playing, run, write
from wormway.control.packets import build
from wormway.host.table import ENGINE_PARAMETERS, PLAYER_PARAMETERS
from wormway.modes.registry import MODES
from wormway.spec.parameters import Choice, Ranged, Switch

_NEVER_AT_RANDOM = ("play", "gain", "master/gain", "capture/window")  # they would hide the rest
_SCALED = [
    (name, name in PLAYER_PARAMETERS)
    for name, parameter in (PLAYER_PARAMETERS | ENGINE_PARAMETERS).items()
    if isinstance(parameter, Ranged | Switch | Choice) and name not in _NEVER_AT_RANDOM
]


def write_sources(folder):
    write(folder / "drums.wav", signals.drum_audio(bars=2))
    write(folder / "noise.wav", signals.band_noise(200, 4000, 2, channels=2), 32_000)
    write(folder / "input.wav", np.stack([signals.drum_audio(15), signals.drum_audio(15)[::-1]], 1))


def gesture(dice):
    """A few messages that belong together."""
    n, share, pick = dice.randint(1, 3), dice.random(), dice.choice
    name, is_a_players = pick(_SCALED)
    name = f"{n}/{name}" if is_a_players else name
    effect = pick(["filter", "chorus", "shift", "reverb", "compander"])
    mode, edge = (f"{n}/mode", pick(list(MODES))), (f"{n}/{pick(['start', 'end'])}", share)
    output, load = (f"{n}/output", *dice.sample([1, 2, 3], n)), pick(["drums.wav", "noise.wav"])
    other = f"player {n % 3 + 1}"
    return pick(
        [
            [(f"{name}/norm", share)],
            [(f"{name}/norm", share, dice.random())],
            [(f"{n}/transpose", 12 * share - 6), (f"{n}/gain", -12 * share, 0.3)],
            [mode],
            [mode, edge, output],
            [edge],
            [output],
            [(f"{n}/mode", "space"), (f"{n}/trigger",), (f"{n}/trigger", dice.randint(0, 7))],
            [(f"{n}/mode", "mosaic"), (f"{n}/target", pick(["input", other, "drums.wav"]))],
            [(f"{n}/load", load), (f"{n}/seek", share)],
            [(f"{n}/seek", 4 * share)],
            [(f"{n}/trigger",)],
            [(f"{n}/play", 1)],
            [(f"{n}/play", 0), (f"{n}/play", 1)],
            [("panic",), ("*/play", 1)],
            [(f"bus{n}/{effect}", pick([0, share])), (f"{n}/send{n}", 1)],
            [("clock/beat", 64 * share, dice.uniform(80, 200))],
            [("clock/bpm", pick(["auto", 180]))],
            [(f"{n}/capture/window", pick([0.5, 1, 300])), (f"{n}/capture", pick([0, 1, 1]))],
            [(f"{n}/capture/add", pick([0, 1])), (f"{n}/capture/last", 0.2 + share)],
            [(f"{n}/capture/channels", pick([1, 2, "all"])), (f"{n}/capture/load", load)],
            [(f"{n}/capture/clear",)],
            [("map", f"input/{pick(['loudness', 'onset'])}", f"{n}/{pick(['pan', 'x', 'seek'])}")],
            [("[1-3]/pan", 2 * dice.random() - 1) for _ in range(300)],
            [(f"{n}/in_clusters", pick([0, 99, "all"])), (f"{n}/load", "gone.wav"), ("gian", 0)],
        ]
    )


def improvise(client, seed, seconds):
    dice, end = random.Random(seed), time.monotonic() + seconds
    while time.monotonic() < end:
        wait = dice.choice([""] * 10 + ["next/beat/", "next/bar/"])
        when = dice.choice([None, time.time() + dice.uniform(-0.05, 0.5)])
        for name, *arguments in gesture(dice):
            client.send_raw(build(f"/wormway/{wait}{name}", arguments, when))
        time.sleep(dice.choice([0, 0.002, 0.02, 0.1]))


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
        assert process.wait() == 0
    result = run("render", "--score", log, "-o", again)
    assert result.returncode == 0, result.stderr
    return log, *(soundfile.read(path, dtype="float32")[0] for path in (live, again))
