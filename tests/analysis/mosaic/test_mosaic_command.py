import shutil
import sys
from pathlib import Path

import numpy as np
import pytest
import soundfile

from tests.support.mosaics import melody
from tests.support.paths import RELEASED
from tests.support.processes import run, write
from wormway import mosaic
from wormway.cli.main import app
from wormway_analysis.base.errors import WormwayError, WormwayWarning
from wormway_analysis.store.files import open_snapshot

RATE = 8000


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    Path("sounds").mkdir()
    write("sounds/hiss.wav", np.random.default_rng(0).normal(0, 0.1, (2000, 2)), RATE)
    write("sounds/note.wav", melody(RATE, [62], 0.2), RATE)
    write("tune.wav", melody(RATE, [60, None, 64], 0.3), RATE)


def command(line):
    app(["mosaic", *line.split()], standalone_mode=False)


def test_it_writes_what_the_function_gives_and_draws_it():
    options = "-r 2 -p 4 -c 1 -L 6 --griffin-lim 3 --pitch-shift 2 --seed 5 --sample-rate 9000"
    command(f"sounds --target tune.wav -o out.wav --plot out.svg {options}")
    rules = {"repetition": 2, "polyphony": 4, "continuity": 1, "iterations": 6, "griffin_lim": 3}
    expected = mosaic("sounds", "tune.wav", **rules, pitch_shift=2, seed=5, sample_rate=9000)
    written, rate = soundfile.read("out.wav", dtype="float32")
    assert rate == 9000 and np.array_equal(written, expected)
    picture = Path("out.svg").read_text(encoding="utf-8")
    for label in ("frequency (Hz)", "time in the target (s)", "random start", "after update 6"):
        assert label in picture


def test_a_snapshot_is_a_source_and_a_damaged_file_is_passed_over():
    shutil.copy(RELEASED / "snapshot_format_1.safetensors", "saved.wormway")
    command("saved.wormway --target tune.wav -o out.wav --basic --paper")
    saved = open_snapshot("saved.wormway")
    expected = mosaic((saved.audio.T, saved.sample_rate), "tune.wav", basic=True, paper=True)
    written, rate = soundfile.read("out.wav", dtype="float32", always_2d=True)
    assert rate == 22_050 and np.array_equal(written, expected)

    Path("sounds/text.wav").write_text("not audio")
    with pytest.warns(WormwayWarning, match="text.wav .* passing over it"):
        command("sounds --target tune.wav -o out.flac")


def test_a_silent_target_is_mentioned(capsys):
    write("hush.wav", np.zeros(RATE), RATE)
    command("sounds --target hush.wav -o out.wav --plot out.png")
    assert "out.wav is silent, and out.png is not drawn" in capsys.readouterr().err
    assert soundfile.info("out.wav").frames == RATE


@pytest.mark.parametrize(
    ("ending", "words"),
    [
        ("-o tune.wav", "would overwrite"),
        ("-o sounds/note.wav", "would overwrite"),
        ("-o out.xyz", "no extension that names a format"),
        ("-o out.mp3 --sample-rate 9000", "MP3 holds rates"),
        ("-o out.wav --plot out.jpg", "Use .png or .svg"),
        ("-o out.wav --plot missing/out.png", "folder is missing"),
        ("-o out.wav -L 0", "iterations is 0"),
    ],
)
def test_mistakes_are_refused_before_anything_is_read(ending, words):
    Path("unreadable.wav").write_text("not audio")
    before = {path: path.read_bytes() for path in Path().rglob("*.*")}
    with pytest.raises(WormwayError, match=words):
        command(f"unreadable.wav sounds --target tune.wav {ending}")
    assert {path: path.read_bytes() for path in Path().rglob("*.*")} == before


def test_other_commands_import_none_of_its_libraries():
    script = "import sys, wormway, wormway.cli.main; print(*sys.modules)"
    modules = set(run(command=(sys.executable, "-c", script)).stdout.split())
    assert "wormway.cli.mosaic" in modules
    assert not modules & {"matplotlib", "sklearn", "scipy", "soxr", "numba"}
