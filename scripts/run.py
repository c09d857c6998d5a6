"""Run Wormway from a clone, on a machine that has only Python.

    python3 scripts/run.py play [SOURCE]   or any other `wormway` command
    python3 scripts/run.py test            the tests; what follows goes to pytest
    python3 scripts/run.py bounds          the modes' tests again, with every index checked
    python3 scripts/run.py lint            ruff, mypy, the import contracts and the page's checks
    python3 scripts/run.py bench           the benchmarks
    python3 scripts/run.py platforms       a wheel's short suite, under Wine and on ARM

It keeps an environment in `.venv`, and installs into it whenever `pyproject.toml` has changed.
"""

import hashlib
import os
import shutil
import signal
import subprocess
import sys
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
VENV = ROOT / ".venv"
BIN = VENV / ("Scripts" if os.name == "nt" else "bin")

PYTEST = ["pytest", "--numprocesses=auto", "--maxprocesses=4", "--dist=loadfile"]
OF_THE_MODES = (
    "modes/test_every_mode.py",
    "modes/test_mosaic_mode.py",
    "modes/test_ambience.py",
    "sources/test_stems.py",
    "features/capture/test_capture.py",
    "features/curation/test_curation.py",
    "features/finish",
    "rt/test_long_runs.py",
)
DEVELOPMENT = {
    "test": [PYTEST],
    "bounds": [[*PYTEST, *(f"tests/engine/{name}" for name in OF_THE_MODES)]],
    "lint": [["ruff", "check"], ["ruff", "format", "--check"], ["lint-imports"], ["mypy"]],
    "bench": [["python", "-m", "bench"]],
    "platforms": [["python", "-m", "scripts.platforms"]],
}


def main(arguments: "list[str]") -> int:
    if sys.version_info < (3, 11):  # noqa: UP036 (this file is what an older Python would run)
        sys.exit("Wormway needs Python 3.11 or newer.")
    steps = DEVELOPMENT.get(arguments[0]) if arguments else None
    install(".[dev]" if steps else ".")
    if steps is None:
        return hand_over([str(BIN / "python"), "-m", "wormway", *arguments])
    if arguments[0] == "bounds":
        os.environ["NUMBA_BOUNDSCHECK"] = "1"
    for tool, *options in steps:
        if status := subprocess.call([str(BIN / tool), *options, *arguments[1:]], cwd=ROOT):
            return status
    return lint_the_page() if arguments[0] == "lint" else 0


def lint_the_page() -> int:
    if not (npm := shutil.which("npm")):
        sys.exit("Checking the page's JavaScript needs npm. On Debian, install npm.")
    installing = [npm, "install", "--silent", "--no-save", "--no-audit", "--no-fund"]
    return subprocess.call(installing, cwd=ROOT) or subprocess.call([npm, "run", "lint"], cwd=ROOT)


def install(requirement: str) -> None:
    state = hashlib.sha256((ROOT / "pyproject.toml").read_bytes() + bytes(ROOT)).hexdigest()
    stamp = VENV / "installed"
    if stamp.exists() and stamp.read_text() in (f"{state} {requirement}", f"{state} .[dev]"):
        return
    print(f"Installing into {VENV}. That happens once.", file=sys.stderr)
    if subprocess.call([sys.executable, "-m", "venv", VENV], stdout=sys.stderr):
        sys.exit("Python could not make an environment. On Debian, install python3-venv.")
    pip = [str(BIN / "python"), "-m", "pip", "install", "--quiet", "--editable", requirement]
    if subprocess.call(pip, cwd=ROOT, stdout=sys.stderr):
        sys.exit("The installation failed; pip says why above.")
    stamp.write_text(f"{state} {requirement}")


def hand_over(command: "list[str]") -> int:
    """So that signals reach the engine itself. Windows has no exec, but sends Ctrl-C to both."""
    if os.name != "nt":
        os.execv(command[0], command)
    signal.signal(signal.SIGINT, lambda *_: None)
    return subprocess.call(command)


if __name__ == "__main__":
    sys.exit(main(sys.argv[1:]))
