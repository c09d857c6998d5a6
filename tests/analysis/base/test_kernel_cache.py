"""Where compiled code is kept, when the home is read-only, shared, full or old."""

import os
import subprocess
import sys
import tempfile
import time

import platformdirs
import pytest

from wormway_analysis.base import jit
from wormway_analysis.base.folders import cache_folder

KERNEL = """
from wormway_analysis.base.jit import compiled

@compiled()
def double(x):
    return 2 * x

if __name__ == "__main__":
    print(double(21))
"""


def is_cached(script):
    """Run its kernel as a new process would."""
    names = {"__name__": __name__}
    exec(compile(KERNEL, str(script), "exec"), names)
    assert names["double"](21) == 42
    return bool(names["double"].stats.cache_hits)


@pytest.fixture
def home(tmp_path, monkeypatch):
    """A file, since nothing can be made under one, not even by root."""
    (home := tmp_path / "home").touch()
    (tmp_path / "temp").mkdir()
    monkeypatch.setattr(platformdirs, "user_cache_path", lambda *_, **__: home / "cache")
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path / "temp"))
    return home


@pytest.mark.skipif(sys.platform == "win32", reason="the environment doesn't move its cache")
def test_two_first_runs_without_a_home_compile_for_the_next(tmp_path, home):
    (install := tmp_path / "install").mkdir()
    (script := install / "kernel.py").write_text(KERNEL)
    places = {"HOME": str(home), "XDG_CACHE_HOME": str(home), "TMPDIR": tempfile.gettempdir()}
    command, environment = [sys.executable, script], os.environ | places
    runs = [subprocess.Popen(command, stdout=subprocess.PIPE, env=environment) for _ in range(2)]
    assert [int(run.communicate()[0]) for run in runs] == [42, 42]
    assert is_cached(script)
    assert list(install.iterdir()) == [script]


@pytest.mark.skipif(sys.platform == "win32", reason="its temporary folder is the user's own")
def test_a_spare_folder_that_others_may_write_is_not_used(home):
    spare = cache_folder("kernels")
    assert cache_folder("kernels") == spare
    spare.parent.chmod(0o777)
    assert cache_folder("kernels") != spare and cache_folder("kernels").is_dir()


def test_only_kernels_that_have_long_been_unused_are_pruned(home, tmp_path):
    home.unlink()
    own = jit.kernel_folder(b"source")
    days = {own.name: 99, "0" * 16: 31, "1" * 16: 29, "notes": 99}
    for name, age in days.items():
        (own.parent / name / "inner").mkdir(parents=True)
        os.utime(own.parent / name, (time.time() - age * 86_400,) * 2)
    jit.kernel_folder(b"source")
    assert {path.name for path in own.parent.iterdir()} == days.keys() - {"0" * 16}


def test_an_emptied_file_or_a_full_disk_only_costs_compiling(home, tmp_path, monkeypatch):
    def full(*_):
        raise OSError(28, "No space left on device")

    (script := tmp_path / "kernel.py").write_text(KERNEL)
    with monkeypatch.context() as patch:
        patch.setattr(jit._CacheFiles, "_open_for_write", full)
        assert not is_cached(script)
    assert not is_cached(script) and is_cached(script)
    for kind in ("*.nbi", "*.nbc"):
        next(tmp_path.rglob(kind)).write_bytes(b"")
        assert not is_cached(script) and is_cached(script)
