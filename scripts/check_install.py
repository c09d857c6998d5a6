"""Install into an empty environment outside the checkout, and use it as a new user would.

python3 scripts/check_install.py wheel    from a wheel built here
python3 scripts/check_install.py git      from this repository's URL: what is committed
"""

import os
import re
import subprocess
import sys
import tempfile
import time
import urllib.parse
import urllib.request
import venv
from pathlib import Path

ROOT = Path(__file__).resolve().parents[1]
BIN = "Scripts" if os.name == "nt" else "bin"

_PATIENCE = 900  # seconds; a first run compiles
_MAKE_A_SOURCE = "import shutil, wormway.demo; shutil.copy(wormway.demo.demo_file(), 'demo.wav')"


def main(arguments: list[str]) -> None:
    if arguments not in (["wheel"], ["git"]):
        sys.exit(__doc__)
    for name in ("PYTHONPATH", "PYTHONHOME"):
        os.environ.pop(name, None)
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as name:
        folder = Path(name)
        os.environ["WORMWAY_CACHE"] = str(folder / "cache")
        venv.create(folder / "env", with_pip=True)
        python, wormway = (str(folder / "env" / BIN / tool) for tool in ("python", "wormway"))

        def run(*words: str | Path) -> None:
            subprocess.run(words, cwd=folder, check=True, timeout=_PATIENCE)

        what = f"git+{ROOT.as_uri()}"
        if arguments == ["wheel"]:
            run(python, "-m", "pip", "wheel", "--quiet", "--no-deps", "--wheel-dir", ".", ROOT)
            what = str(next(folder.glob("*.whl")))
        run(python, "-m", "pip", "install", "--quiet", what)
        run(python, "-c", _MAKE_A_SOURCE)
        run(wormway, "render", "demo.wav", "-o", "out.flac", "--seconds", "5")
        run(wormway, "info", "out.flac")
        run(wormway, "clients", "clients")
        for ending in ("sc", "schelp", "pd", "maxpat"):
            _require(any((folder / "clients").rglob(f"*.{ending}")), f"no .{ending} was written")
        _check_playing(wormway, folder)
    print(f"The install from {arguments[0]} plays, renders, serves the page and writes clients.")


def _check_playing(wormway: str, folder: Path) -> None:
    words = [wormway, "play", "--device", "null", "--osc-port", "0", "--web-port", "0"]
    said, deadline = folder / "said.txt", time.monotonic() + _PATIENCE
    with said.open("w") as stderr, subprocess.Popen(words, cwd=folder, stderr=stderr) as process:
        try:
            while not (page := re.search(r"http://\S+", said.read_text())):
                _require(process.poll() is None and time.monotonic() < deadline, said.read_text())
                time.sleep(0.1)
            opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
            opener.addheaders = [("Accept", "text/html")]
            html = opener.open(page[0], timeout=_PATIENCE).read().decode()
            parts = re.findall(r'(?:src|href)="(?!data:)([^"#]+)"', html)
            _require(any(part.endswith(".js") for part in parts), "the page has no script")
            for part in parts:
                opener.open(urllib.parse.urljoin(page[0], part), timeout=_PATIENCE).read()
            _require(process.poll() is None, said.read_text())
        finally:
            process.terminate()


def _require(holds: object, complaint: str) -> None:
    if not holds:
        sys.exit(f"The install doesn't work: {complaint}")


if __name__ == "__main__":
    main(sys.argv[1:])
