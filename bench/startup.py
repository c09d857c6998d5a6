"""The CPU time of the first run, from an empty cache, beside that of the first release."""

import compileall
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from pathlib import Path

from bench.table import RECORDINGS, Row

RELEASE = "58887cc"

_ROOT = Path(__file__).parents[1]
# Those that the release has too.
_MODES = "loop grain montage walk oracle infinite space soundscape meter euclid mosaic"
_EFFECTS = "filter chorus shift reverb compander"
_SOURCE = str(RECORDINGS / "breakbeat.flac")
_FIRST_SOUND = "-m", "wormway", "render", _SOURCE, "-o", "first.wav", "--seconds", "1"
_EVERYTHING = (
    "-c",
    f"""
import wormway
for mode in {_MODES!r}.split():
    target = {{"target": {_SOURCE!r}}} if mode == "mosaic" else {{}}
    assert wormway.render({_SOURCE!r}, seconds=1, mode=mode, **target).any()
for effect in {_EFFECTS!r}.split():
    wormway.render({_SOURCE!r}, seconds=1, **{{f"bus1/{{effect}}": 1}})
""",
)


def rows(quick: bool) -> Iterator[Row]:
    with tempfile.TemporaryDirectory() as folder:
        archive, release = Path(folder) / "release.tar", Path(folder) / "release"
        subprocess.run(["git", "archive", "-o", archive, RELEASE], cwd=_ROOT, check=True)
        shutil.unpack_archive(archive, release)
        yield _row("first sound", _FIRST_SOUND, release, 3, repeats=1 if quick else 3)
        if not quick:
            yield _row("every mode and effect of both", _EVERYTHING, release, 4, repeats=1)


def _row(name: str, arguments: tuple[str, ...], release: Path, factor: int, repeats: int) -> Row:
    runs = [[_cpu_seconds(tree, arguments) for tree in (_ROOT, release)] for _ in range(repeats)]
    ours, peer = map(statistics.median, zip(*runs, strict=True))
    return Row(
        f"{name}, from an empty cache",
        f"{ours:.1f} s of CPU, {ours / peer:.2f}×",
        f"commit {RELEASE}: {peer:.1f} s",
        f"1/{factor}",
        ours <= peer / factor,
    )


def _cpu_seconds(tree: Path, arguments: tuple[str, ...]) -> float:
    """Of the process and all that it starts. Its bytecode is ready, as after an installation."""
    packages = [str(tree / "engine"), str(tree / "analysis")]
    for package in packages:
        compileall.compile_dir(package, quiet=2)
    with tempfile.TemporaryDirectory() as home:
        env = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME", "WORMWAY_CACHE"), home)
        env["PYTHONPATH"], before = os.pathsep.join(packages), os.times()
        command = [sys.executable, *arguments]
        subprocess.run(command, cwd=home, env=env, check=True, stderr=subprocess.DEVNULL)
        after = os.times()
    return sum(after[2:4]) - sum(before[2:4])
