"""With a kernel cache that lacks one mode."""

import os
import shutil
import subprocess
import sys

import pytest

from tests.support import signals
from tests.support.processes import PATIENCE, playing, write
from wormway.modes.registry import MODES
from wormway.native import compiler
from wormway_analysis.base.folders import cache_folder

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="no variable moves its cache")


@pytest.fixture
def env(tmp_path):
    kernels = shutil.copytree(cache_folder("kernels"), tmp_path / "wormway" / "kernels")
    shutil.rmtree(kernels / compiler._file_of(MODES["grain"].step).parent.name, ignore_errors=True)
    return os.environ | {"XDG_CACHE_HOME": str(tmp_path)}


def test_compile_fills_the_cache_once(env):
    command = sys.executable, "-m", "wormway", "compile"
    first, second = (
        subprocess.run(command, env=env, capture_output=True, text=True, timeout=5 * PATIENCE)
        for _ in range(2)
    )
    assert "already" not in first.stderr and "already" in second.stderr
    assert first.returncode == second.returncode == 0


def test_a_client_is_told_that_its_mode_is_on_its_way(env, tmp_path):
    source = write(tmp_path / "hiss.wav", signals.band_noise(200, 4000, 1))
    with playing(source, "--device", "null", env=env) as (_, client, _):
        client.send("mode", "grain")
        assert "Compiling grain for player 1" in client.expect("notice")[0]
        assert client.let_play(0.1) > 0


def test_a_kernel_has_one_key_whatever_else_has_been_imported():
    script = """{}
from wormway.app.compiling import EVERY_KERNEL, fingerprint
print([fingerprint(each).digest for each in EVERY_KERNEL])"""
    plain, crowded = (
        subprocess.check_output([sys.executable, "-c", script.format(first)], timeout=PATIENCE)
        for first in ("", "import numpy.core, numpy.fft, sklearn.cluster")
    )
    assert plain == crowded
