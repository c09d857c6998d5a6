"""Install a wheel outside the checkout, and run the short suite, tests/installed, against it.

    python3 scripts/run.py platforms [TARGET ...] [-- PYTEST'S ARGUMENTS]

    windows          Windows' Python under Wine
    arm              Linux on ARM under QEMU; with no target, these two
    3.11 ... 3.14    that Python, with the newest dependencies
    oldest           Python 3.11, with the oldest that pyproject.toml allows
    intel-mac        on Linux, the versions that an Intel Mac gets
    macos-13         likewise those that macOS 13 gets on Apple's chips
    mac-wheels       runs nothing, but checks that pip would find wheels on each kind of Mac

It needs micromamba, and installs the Debian packages that a target lacks. The environments, and the
kernels that they compile, are kept in the user's cache.
"""

import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

from scripts.platforms import macos
from scripts.platforms.targets import ROOT, Arm, Target, Windows, uv

_TARGETS = {
    target.name: target
    for target in (
        Windows("windows", "3.12"),  # the last whose clocks are coarse
        Arm("arm", "3.12"),
        *(Target(python, python) for python in ("3.11", "3.12", "3.13", "3.14")),
        Target("oldest", "3.11", "lowest-direct"),
        macos.Mac("intel-mac", "3.13", processor="x86_64"),
        macos.Mac("macos-13", "3.12", processor="arm64"),
    )
}
_BY_DEFAULT = ["windows", "arm"]
_SUITE = (
    "tests/installed tests/analysis/audio/test_read_audio.py"
    " tests/analysis/audio/test_shared_formats.py"
)


def main(arguments: list[str]) -> int:
    split = arguments.index("--") if "--" in arguments else len(arguments)
    names, for_pytest = arguments[:split] or _BY_DEFAULT, arguments[split + 1 :]
    if not set(names) <= {*_TARGETS, "mac-wheels"}:
        sys.exit(__doc__)
    results = []
    with tempfile.TemporaryDirectory(prefix="wormway-") as folder:
        uv("build", "--wheel", "--out-dir", folder, ROOT)
        (wheel,) = Path(folder).glob("*.whl")
        for name in names:
            print(f"--- {name}", flush=True)
            began = time.monotonic()
            target = _TARGETS.get(name)
            passed = _test(target, wheel, for_pytest) if target else macos.has_wheels()
            results.append((name, passed, time.monotonic() - began))
    for name, passed, seconds in results:
        print(f"{name}: {'passed' if passed else 'FAILED'} in {seconds:.0f} s")
    return 0 if all(passed for _, passed, _ in results) else 1


def _test(target: Target, wheel: Path, for_pytest: list[str]) -> bool:
    try:
        target.install(wheel)
    except subprocess.CalledProcessError as error:
        print(f"{error.cmd[0]} failed; it says why above.", file=sys.stderr)
        return False
    # The whole suite's conftest needs the development tools, and compiles every kernel.
    options = "--confcutdir=tests/installed", "-pno:cacheprovider", f"-otestpaths={_SUITE}"
    patience = f"-ofaulthandler_timeout={400 * target.slowness}"
    (report := target.folder / "report.xml").unlink(missing_ok=True)
    words = "-m", "pytest", *options, patience, f"--junitxml={report}", *for_pytest
    return target.run(*words, cwd=ROOT) == 0 and report.exists()  # Wine may crash with status 0


if __name__ == "__main__":
    if not shutil.which("micromamba"):
        sys.exit("This needs micromamba, which fetches other Pythons from conda-forge.")
    sys.exit(main(sys.argv[1:]))
