"""Held notes in the callback, and MIDI ports on a JACK dummy server."""

import sys
import time
from collections.abc import Iterator

import numpy as np

import wormway
from bench.engine import BLOCK, RATE, REPEATS, block_costs
from bench.table import RECORDINGS, Row
from tests.support import jack
from tests.support.jack_midi import Keyboard
from tests.support.midi import cc, off, on
from tests.support.processes import Client, playing
from tests.support.rig import Rig
from wormway_analysis.audio.read import read_audio

JACK_BLOCK, FLOOD_RATE = 256, 3000
VOICE = RECORDINGS / "voice.wav"


def rows(quick: bool) -> Iterator[Row]:
    yield from _note_rows()
    if not jack.is_installed():
        sys.exit("This needs JACK and PortAudio.")
    with jack.serving(env := jack.environment(), waits=False), Keyboard(env, "Board") as board:
        options = "--mode", "keys", "--set", "release=0.005", "--midi-in", "Board:out"
        with playing(VOICE, "--device", "system", "--no-web", *options, env=env) as running:
            process, client, _ = running
            board.listen_to(jack.ports(env, "out_0")[0])
            client.let_play(3)
            yield _delay_row(board)
            yield from _flood_rows(board, client, 10 if quick else 30)
            client.send("quit")
            process.wait()


def _note_rows() -> Iterator[Row]:
    audio, rate = read_audio(VOICE)
    stereo = np.column_stack([audio[0], np.roll(audio[0], 20)])
    for name, source in (("mono", audio.T), ("stereo", stereo)):
        snapshot, runs = wormway.analyze(source, sample_rate=rate, only="units"), []
        for _ in range(REPEATS):
            rig = Rig(snapshot, sample_rate=RATE, channels=2, mode="keys")
            for key in range(33, 97):
                rig.send("note", key, 40)
            runs.append(block_costs(rig, 20))
            assert rig.state.core.voices == 64
        own = np.min(runs, axis=0)
        yield Row(
            f"cost of a block: 64 held {name} notes, from 2 octaves down to more than 3 up",
            f"median {np.median(own):.1%}, worst {own.max():.1%}",
            f"{BLOCK} samples at {RATE // 1000} kHz",
            "half",
            own.max() <= 0.5,
        )


def _delay_row(board: Keyboard) -> Row:
    delays = 1000 / RATE * np.array([board.delay_of(on(57), off(57)) for _ in range(200)])
    most = 1000 * JACK_BLOCK / RATE + 2
    return Row(
        "from a note at a JACK MIDI port to its sound at the output",
        f"median {np.median(delays):.1f} ms; {np.mean(delays <= most):.0%} within {most:.1f} ms",
        f"a block of {JACK_BLOCK} samples: {most - 2:.1f} ms",
        "a block and 2 ms",
        np.median(delays) <= most,
    )


def _flood_rows(board: Keyboard, client: Client, seconds: int) -> Iterator[Row]:
    client.send("release", 0.2)
    client.send("map", "midi/cc/7", "pan")
    keys = np.random.default_rng(0).integers(40, 85, seconds * FLOOD_RATE // 3).tolist()
    flood = [message for key in keys for message in (on(key, 30), cc(7, key), off(key))]
    counts = []
    for messages in ([], flood):
        board.send(*messages, per_second=FLOOD_RATE, after=1)
        time.sleep(0.5)  # queueing them holds up the keyboard's own callback, and so the server
        before = client.status()["underruns"]
        time.sleep(seconds + 1)
        counts.append(client.status()["underruns"] - before)
    (idle, flooded), stuck = counts, client.status()["voices"]
    title = f"underruns under {FLOOD_RATE:,} messages a second for {seconds} s"
    yield Row(title, f"{flooded}", f"idle: {idle}", "no more", flooded <= idle)
    yield Row("notes that still sound half a second later", f"{stuck}", "", "none", stuck == 0)
