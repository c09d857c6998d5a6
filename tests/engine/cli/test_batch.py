"""`render --each` and `--variations`."""

import signal
import subprocess
import time
from pathlib import Path

import numpy as np
import pytest
import soundfile

import wormway
from tests.support.processes import COMMAND, PATIENCE, run, run_here, write
from tests.support.signals import band_noise
from wormway.cli.delivery.batch import plan_batch
from wormway.cli.delivery.render_job import RenderJob
from wormway_analysis.base.errors import WormwayError, WormwayWarning
from wormway_analysis.snapshot.settings import Settings


@pytest.fixture
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("in").mkdir()
    for seed, name in enumerate(["a", "{n} {x}"]):
        write(f"in/{name}.wav", band_noise(100, 8000, 1, seed))


def planned(output, variations=1):
    order = RenderJob(output=Path(output), sources=["in"], seconds=1, settings=Settings(), given={})
    return [one.output.name for row in plan_batch(order, True, variations) for one in row]


def test_bad_files_are_named_and_the_rest_equal_single_renders(folder):
    Path("in/bad.wav").write_text("no sound")
    batch = ("--each", "--variations", 2, "--seed", 5, "--jobs", 2)
    done = run("render", "in", "gone.wav", "-o", "out/{name}-{n}.wav", "--seconds", 2, *batch)
    assert done.returncode == 1
    assert [done.stderr.count(text) for text in ("bad.wav", "gone.wav", "4 of 8")] == [1, 1, 1]
    assert len(list(Path("out").iterdir())) == 4
    for name, n in [("a", 1), ("a", 2), ("{n} {x}", 2)]:
        audio, _ = soundfile.read(f"out/{name}-{n}.wav", dtype="float32", always_2d=True)
        assert np.array_equal(audio, wormway.render(f"in/{name}.wav", seconds=2, seed=4 + n))


def test_sources_of_one_name_are_told_apart(folder):
    for name in ("A.flac", "a-2.wav"):
        Path("in", name).touch()
    with pytest.warns(WormwayWarning, match="is called a-3"):
        assert set(planned("{name}.wav")) == {"A.wav", "a-2.wav", "a-3.wav", "{n} {x}.wav"}


def test_without_a_name_the_number_counts_every_file(folder):
    assert planned("{x}{n:02}.wav", 2) == [f"{{x}}0{n}.wav" for n in (1, 2, 3, 4)]


def test_a_single_render_keeps_its_braces_and_says_so(folder):
    done = run_here("render", "in/a.wav", "-o", "{name}.wav", "--seconds", 0.1)
    assert Path("{name}.wav").exists() and "only --each" in done.stderr


@pytest.mark.parametrize(
    ("output", "variations", "cause"),
    [
        ("out/all.wav", 1, "written twice"),
        ("out/{name}.wav", 2, "written twice"),
        ("in/{name}.wav", 1, "overwrite the source"),
        ("out/{name}.txt", 1, "no extension that names"),
    ],
)
def test_a_clash_is_refused_before_the_work(folder, output, variations, cause):
    with pytest.raises(WormwayError, match=cause):
        planned(output, variations)
    assert not Path("out").exists()


@pytest.mark.skipif(not Path("/proc/self/task").exists(), reason="finds the workers in /proc")
def test_ctrl_c_leaves_no_file_and_no_process(folder):
    words = ["render", "in", "--each", "-o", "out/{name}.ogg", "--seconds", "80000"]
    with subprocess.Popen([*COMMAND, *words], stderr=subprocess.PIPE, text=True) as process:
        try:
            deadline = time.monotonic() + PATIENCE
            while not list(Path("out").glob(".*/*.ogg")):
                assert process.poll() is None and time.monotonic() < deadline
                time.sleep(0.05)
            lists = Path(f"/proc/{process.pid}/task").glob("*/children")
            workers = [pid for children in lists for pid in children.read_text().split()]
            process.send_signal(signal.SIGINT)
            assert process.wait(PATIENCE) == 130
        finally:
            process.kill()
        assert "Traceback" not in process.stderr.read()
    assert workers and not any(Path("/proc", pid).exists() for pid in workers)
    assert not list(Path("out").iterdir())
