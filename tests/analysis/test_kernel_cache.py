"""Where compiled code is kept, when the home is read-only, shared, full or old."""

import os
import subprocess
import sys
import tempfile
import time

import platformdirs
import pytest

from wormway_analysis import jit
from wormway_analysis.folders import cache_folder

KERNEL = """
from wormway_analysis.jit import compiled

@compiled()
def double(x):
    return 2 * x

if __name__ == "__main__":
    print(double(21), sum(double.stats.cache_hits.values()))
"""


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

    def run(count):
        command, options = [sys.executable, script], {"env": os.environ | places, "text": True}
        runs = [subprocess.Popen(command, stdout=subprocess.PIPE, **options) for _ in range(count)]
        return [each.communicate()[0].split() for each in runs]

    assert [result for result, _ in run(2)] == ["42", "42"]
    assert run(1) == [["42", "1"]]
    assert list(install.iterdir()) == [script]


@pytest.mark.skipif(sys.platform == "win32", reason="its temporary folder is the user's own")
def test_a_spare_folder_that_others_may_write_is_not_used(home):
    spare = cache_folder("kernels")
    assert cache_folder("kernels") == spare
    spare.parent.chmod(0o777)
    assert cache_folder("kernels") != spare and cache_folder("kernels").is_dir()


def test_only_kernels_that_have_long_been_unused_are_pruned(home, tmp_path):
    home.unlink()
    (source := tmp_path / "source").mkdir()
    own = jit.kernel_folder.__wrapped__(source)
    days = {own.name: 99, "0" * 16: 31, "1" * 16: 29, "notes": 99}
    for name, age in days.items():
        (own.parent / name / "inner").mkdir(parents=True)
        os.utime(own.parent / name, (time.time() - age * 86_400,) * 2)
    jit.kernel_folder.__wrapped__(source)
    assert {path.name for path in own.parent.iterdir()} == days.keys() - {"0" * 16}


def test_an_emptied_file_or_a_full_disk_only_costs_compiling(home, tmp_path, monkeypatch):
    def hits():
        names = {"__name__": __name__}
        exec(compile(KERNEL, str(script), "exec"), names)
        assert names["double"](21) == 42
        return sum(names["double"].stats.cache_hits.values())

    def full(*_):
        raise OSError(28, "No space left on device")

    (script := tmp_path / "kernel.py").write_text(KERNEL)
    with monkeypatch.context() as patch:
        patch.setattr(jit._CacheFiles, "_open_for_write", full)
        assert hits() == 0
    assert [hits(), hits()] == [0, 1]
    for kind in ("*.nbi", "*.nbc"):
        next(tmp_path.rglob(kind)).write_bytes(b"")
        assert [hits(), hits()] == [0, 1]
