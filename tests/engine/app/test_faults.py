"""What may befall a performance: its files change, its disk fills, or no one reads what it says."""

import contextlib
import io
import os
import subprocess
import sys
import threading
import tracemalloc
from pathlib import Path

import numpy as np
import pytest
import soundfile

import wormway
from tests.support import signals
from tests.support.measures import tones
from tests.support.processes import COMMAND, PATIENCE, playing, run, write
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.features.trace.writer import tracing
from wormway.files.names import absolute
from wormway.files.paths import Paths


def heard(engine, path):
    """A third of a second, from a moment after now."""
    engine.send("record", path)
    while soundfile.info(path).duration < 0.5:
        engine.wait(0.02)
    engine.send("record/stop")
    return soundfile.read(path)[0][-RATE // 3 :]


def test_a_source_that_changes_or_vanishes_plays_on_as_it_was(tmp_path):
    changed, gone = (write(tmp_path / name, tones((440,), 1)) for name in ("new.wav", "gone.wav"))
    with wormway.play([changed, gone], device="null", sample_rate=RATE, mode="grain") as engine:
        engine.send("preset/save", tmp_path / "before")
        write(changed, tones((660,), 1)), gone.unlink()
        engine.set("mode", "oracle")  # its units have yet to be found
        while engine._host.state.pending:
            engine.wait(0.02)
        with pytest.raises(wormway.WormwayError, match=r"gone\.wav is missing"):
            engine.send("preset/recall", tmp_path / "before")
        with pytest.raises(wormway.WormwayError, match=r"gone\.wav was not found"):
            engine.load(gone)
        assert engine.get("mode") == "oracle"
        assert signals.pitch(heard(engine, tmp_path / "a.wav")) == pytest.approx(440, abs=5)
        engine.load(changed)
        assert signals.pitch(heard(engine, tmp_path / "b.wav")) == pytest.approx(660, abs=5)


@pytest.mark.skipif(sys.platform == "win32", reason="the current folder can't be removed")
def test_a_working_folder_that_has_gone_is_named(tmp_path, monkeypatch):
    (folder := tmp_path / "stick").mkdir()
    monkeypatch.chdir(folder), folder.rmdir()
    for use in (Paths(Path(), (), False, writes_anywhere=False).to_write, absolute):
        with pytest.raises(wormway.WormwayError, match=r"take\.wav .*folder.* has gone"):
            use("take.wav")


def test_quitting_while_a_mode_waits_for_its_analysis_is_no_failure(tmp_path, recwarn):
    source = write(tmp_path / "tone.wav", tones((550,), 1))
    with wormway.play(source, device="null", mode="grain") as engine:
        engine.set("mode", "oracle")
        host = engine._host
        while host.state.pending and not host.players.lanes[0].is_busy:
            engine.wait(0.005)
    assert not [each for each in recwarn if each.category is wormway.WormwayWarning]


@pytest.mark.skipif(sys.platform != "linux", reason="needs Linux to limit a running process")
def test_a_full_disk_leaves_whole_the_files_that_a_save_would_replace(tmp_path):
    import resource

    signals.tone(440).save(source := tmp_path / "tone.wormway")
    kept = "--state", "state.toml", "--log", "log.txt"
    saves = {"preset/save": "verse", "capture/save": "sound", "mapping/save": "knobs"}
    with playing(source, "--device", "null", "--paused", *kept, cwd=tmp_path) as running:
        process, client, _ = running
        for save in saves.items():
            client.send(*save), client.expect("done")
        while not (tmp_path / "state.toml").exists():
            client.let_play(0.05)
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (40, 40))
        client.let_play(0.2)
        before = {path: path.read_bytes() for path in tmp_path.glob("[a-z]*")}
        client.send("play", 1), client.send("map", "/knob", "pan")
        for save in saves.items():
            client.send(*save)
            assert "File too large" in client.expect("error")[1]
        client.let_play(0.3)
        assert client.status()["voices"] == 1
        client.send("quit")
        assert process.wait(PATIENCE) == 0
    assert len(before) == 6 and {path: path.read_bytes() for path in tmp_path.iterdir()} == before


@pytest.mark.skipif(sys.platform == "win32", reason="fills a pipe without blocking")
def test_a_score_plays_to_its_end_while_stderr_is_full(tmp_path):
    signals.tone(440).save(tmp_path / "tone.wormway")
    (tmp_path / "score.txt").write_text("0.3 2/seek 0\n0.6 transpose 12\n1 quit")  # the seek warns
    reading, writing = os.pipe()
    os.set_blocking(writing, False)
    with contextlib.suppress(BlockingIOError):
        while True:
            os.write(writing, b".")
    os.set_blocking(writing, True)
    words = "--device", "null", "--osc-port", "0", "--score", "score.txt", "--record", "out.wav"
    command = [*COMMAND, "play", "tone.wormway", *words]
    status = subprocess.run(command, stderr=writing, cwd=tmp_path, timeout=PATIENCE).returncode
    os.close(reading), os.close(writing)
    out = soundfile.read(tmp_path / "out.wav")[0]
    assert status == 0 and signals.pitch(out[36_000:48_000], 48_000) == pytest.approx(880, abs=5)


def test_it_plays_with_no_stderr_at_all(tmp_path):
    signals.tone(440).save(tmp_path / "tone.wormway")
    script = "import sys; sys.stderr = None; from wormway.cli.main import main; main()"
    words = "--device", "null", "--osc-port", 0, "--seconds", 0.2, "--record", "out.wav"
    done = run("play", "tone.wormway", *words, command=(sys.executable, "-c", script), cwd=tmp_path)
    assert done.returncode == 0 and soundfile.read(tmp_path / "out.wav")[0].any()


def test_a_trace_on_a_stalled_disk_holds_up_nothing(tmp_path, monkeypatch):
    class Stalled(io.StringIO):
        def write(self, text):
            written.append(text if is_free.wait(5) else "")

    rig, is_free, written = Rig(signals.noise(), mode="grain"), threading.Event(), []
    monkeypatch.setattr(Path, "open", lambda *_args, **_kwargs: Stalled())
    with tracing(tmp_path / "trace", rig.state):
        monkeypatch.undo()
        rig.run(0.3)
        assert not written
        is_free.set()
    assert "".join(written).count("\n") == len(rig.changes) > 0


def test_a_recording_given_as_a_score_is_refused_unread(tmp_path):
    os.truncate(path := write(tmp_path / "long.wav", np.zeros(9)), 1 << 27)
    source = signals.tone(440)
    tracemalloc.start()
    try:
        with pytest.raises(wormway.WormwayError, match=r"long\.wav is not text"):
            wormway.render(source, score=path)
        assert tracemalloc.get_traced_memory()[1] < 1 << 26
    finally:
        tracemalloc.stop()
