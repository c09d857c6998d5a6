"""A log renders to the samples that were played, and a score plays live."""

import io
import shutil
import threading
from pathlib import Path

import numpy as np
import pytest
import soundfile

import wormway
from tests.support import improviser, signals
from tests.support.measures import tones
from tests.support.paths import RELEASED
from tests.support.processes import PATIENCE, playing, write
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.control.callers import Request, StrictCaller
from wormway.features.scores.log import logging
from wormway.rt.commands import NOW
from wormway_analysis.snapshot.settings import Settings

# A message with a + is due a little later, so the engine has it before those that follow it.
CROSSINGS = [
    "+ output 2; mode grain",
    "+ output 2; output 1; wait; mode grain",
    "mode grain; output 2",
    "mode grain; mode montage",
    "+ start 0.5; mode space",
    "mode space; wait; + mode grain; start 0.5",
    "+ mode space; trigger 3",
    "+ 2/load NOISE; 2/play 1",
    "+ load NOISE; 2/play 1",
    "+ 2/play 1; load NOISE",
    "+ seek 9; load NOISE",
]


@pytest.mark.parametrize("messages", CROSSINGS)
def test_messages_that_cross_replay_as_they_were_heard(tmp_path, messages):
    signals.noise().save(noise := tmp_path / "noise.wormway")
    rig, log = Rig(signals.drums(), channels=2), tmp_path / "log.txt"
    with logging(log, rig.host, (), Settings()):
        parts = [rig.run(0.3)]
        for message in messages.split("; "):
            if message == "wait":
                parts.append(rig.run(0.3))
                continue
            name, value = message.removeprefix("+ ").split()
            at = rig.state.core.now + 8000 if message[0] == "+" else NOW
            rig.host.dispatcher.obey(
                Request(name, [value.replace("NOISE", str(noise))], StrictCaller(), at)
            )
            rig.host.pending.start()
        heard = np.concatenate([*parts, rig.run(1.5)])
    replayed = wormway.render(signals.drums(), score=log, seconds=len(heard) / RATE)
    assert heard.any() and np.array_equal(heard, replayed)


def test_a_log_on_a_stalled_disk_holds_up_nothing(tmp_path, monkeypatch):
    class Stalled(io.StringIO):
        def write(self, text):
            written.append(text if is_free.wait(5) else "")

    rig, is_free, written = Rig(signals.drums()), threading.Event(), []
    monkeypatch.setattr(Path, "open", lambda *_args, **_kwargs: Stalled())
    with logging(tmp_path / "log.txt", rig.host, (), Settings()):
        monkeypatch.undo()
        rig.set("gain", -6)
        rig.run(0.1)
        assert not written
        is_free.set()
    assert "/wormway/gain -6" in "".join(written)


def test_an_improvisation_over_osc_replays_to_its_recording(tmp_path):
    improviser.write_sources(tmp_path)
    log, live, again = improviser.performed_and_replayed(tmp_path, seed=2, seconds=3)
    assert "2/capture/take" in log.read_text() and live.any()
    both = min(len(live), len(again))  # after the last fade, the device stops when it can
    assert np.array_equal(live[:both], again[:both]) and not live[both:].any()
    assert len(again) - both <= 0.15 * 48_000


def test_a_score_repeats_live(tmp_path):
    signals.tone(440).save(source := tmp_path / "tone.wormway")
    (score := tmp_path / "lap.txt").write_text("0.1 transpose 12\n0.3 transpose 0\n0.5 quit")
    kept = "--record", tmp_path / "live.wav", "--log", tmp_path / "log.txt"
    with playing(source, "--device", "null", "--score", score, "--repeat", *kept) as running:
        process, client, _ = running
        client.let_play(1.2)
        client.send("quit")
        assert process.wait(PATIENCE) == 0
    lines = [line.split() for line in (tmp_path / "log.txt").read_text().splitlines()]
    raised = [float(line[0]) for line in lines if line[1:3] == ["/wormway/transpose", "12.0"]]
    assert raised[0] == 0.1 and raised[1] >= 0.6 and len(raised) >= 2
    live = soundfile.read(tmp_path / "live.wav", dtype="float32")[0]
    assert np.array_equal(live, wormway.render(source, score=tmp_path / "log.txt")[: len(live)])


def test_a_score_that_quits_ends_a_performance(tmp_path):
    (score := tmp_path / "score.txt").write_text("0.05 mode grain\n0.1 gain -9\n0.3 quit")
    options = {"score": score, "sample_rate": RATE, "channels": 2}
    with wormway.play(signals.noise(), device="null", record=tmp_path / "a.wav", **options) as live:
        assert live.wait(60)
    heard = soundfile.read(tmp_path / "a.wav", dtype="float32")[0][: RATE // 4]
    assert np.array_equal(heard, wormway.render(signals.noise(), seconds=0.25, **options))


def test_a_score_of_version_1_still_plays(tmp_path):
    score = shutil.copy(RELEASED / "score_1.txt", tmp_path)
    out = wormway.render(write(tmp_path / "a tone.wav", tones([440], 2, RATE)), score=score)

    def between(first, end, channel):
        return out[round(first * 48_000) : round(end * 48_000), channel]

    assert out.shape == (round(2.15 * 48_000), 2)
    assert not between(0, 0.99, 1).any() and not between(1.8, 2.15, 0).any()
    for stretch, pitch in (((0, 0.5, 0), 440), ((0.7, 1.5, 0), 880), ((1.3, 2, 1), 440)):
        assert signals.pitch(between(*stretch), 48_000) == pytest.approx(pitch, abs=2)
