"""An install and a home that can't be written. Nothing can be made under a file, even by root."""

import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

import pytest
import soundfile

import wormway
from tests.support import signals
from tests.support.processes import PATIENCE, playing, write
from wormway_analysis.base.folders import cache_folder

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="no variable moves its cache")

KERNEL = """
from wormway.native import atomics, compiler

print(compiler.__file__, flush=True)
input()
was_cached = compiler.is_compiled(atomics.acquire)
value = compiler.entry_point(atomics.acquire)(atomics.Atomic(42))
print(value, "cached" if was_cached else "compiled")
"""


@pytest.fixture
def install(tmp_path):
    """A copy of the engine, which must stay as it is."""

    def stamps():
        return {path: path.stat().st_mtime_ns for path in install.rglob("*")}

    install, ignored = tmp_path / "install", shutil.ignore_patterns("__pycache__")
    shutil.copytree(Path(wormway.__file__).parent, install / "wormway", ignore=ignored)
    for package in list(install.rglob("__init__.py")):
        package.with_name("__pycache__").touch()
    before = stamps()
    yield install
    assert stamps() == before


@pytest.fixture
def env(tmp_path, install):
    (home := tmp_path / "home").touch()
    (temporary := tmp_path / "temp").mkdir()
    packages = os.pathsep.join(filter(None, [str(install), os.environ.get("PYTHONPATH")]))
    places = {"HOME": home, "XDG_CACHE_HOME": home, "TMPDIR": temporary, "PYTHONPATH": packages}
    return os.environ | {name: str(place) for name, place in places.items()} | {"WORMWAY_CACHE": ""}


def test_two_first_runs_at_once_compile_a_kernel_for_the_third(install, env):
    def together(count):
        pipes = {"stdin": subprocess.PIPE, "stdout": subprocess.PIPE, "text": True}
        command = sys.executable, "-c", KERNEL
        runs = [subprocess.Popen(command, env=env, **pipes) for _ in range(count)]
        origins = [run.stdout.readline() for run in runs]
        for run in runs:
            print(file=run.stdin, flush=True)
        results = [run.communicate(timeout=PATIENCE)[0].strip() for run in runs]
        assert all(origin.startswith(str(install)) for origin in origins)
        return sorted(results)

    assert together(2) in (["42 compiled", "42 compiled"], ["42 cached", "42 compiled"])
    assert together(1) == ["42 cached"]


def test_it_analyses_plays_loads_and_records_until_ctrl_c(tmp_path, env):
    (spare := tmp_path / "temp" / f"wormway-cache-{os.getuid()}").mkdir(mode=0o700)
    (spare / "kernels").symlink_to(cache_folder("kernels"))  # compiling them all takes a minute
    source = write(tmp_path / "hiss.wav", signals.band_noise(200, 4000, 1))
    options = "--device", "null", "--record", tmp_path / "out.wav"
    with playing(source, *options, env=env) as (process, client, said):
        client.send("2/load", str(source)), client.expect("done")
        frames = client.let_play(0.1)
        assert client.status()["voices"] == 2 and "can't be written" not in said
        process.send_signal(signal.SIGINT)
        assert process.wait(PATIENCE) == 0
    assert len(out := soundfile.read(tmp_path / "out.wav")[0]) > frames and out.any()
    assert len(list((spare / "snapshots").iterdir())) == 1
