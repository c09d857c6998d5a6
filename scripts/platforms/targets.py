"""The environments: how each is made, and how its Python is run."""

import os
import shlex
import shutil
import subprocess
import sys
import tempfile
import tomllib
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

import platformdirs

ROOT = Path(__file__).resolve().parents[2]
CACHE = platformdirs.user_cache_path("wormway-platforms")

_TOOLS = ("pip>=24", "pytest>=9")
_OF_THIS_PYTHON = ("PYTHON", "PYTEST", "NUMBA", "VIRTUAL_ENV")  # variables that are not passed on


def uv(*words: str | Path, stdin: str = "", **variables: str) -> str:
    return subprocess.run(
        [sys.executable, "-m", "uv", "--quiet", *words],
        input=stdin,
        stdout=subprocess.PIPE,
        text=True,
        env=os.environ | variables,
        check=True,
    ).stdout


@dataclass(frozen=True)
class Target:
    """Linux, on this processor."""

    name: str
    python: str
    resolution: str = "highest"

    slowness: ClassVar = 1  # by which the tests' patience is multiplied
    debian_packages: ClassVar[tuple[str, ...]] = ()
    conda_options: ClassVar[tuple[str, ...]] = ()
    uv_options: ClassVar[tuple[str, ...]] = ()

    @property
    def folder(self) -> Path:
        return CACHE / f"{self.name}-python{self.python}"

    @property
    def prefix(self) -> Path:
        return self.folder / "env"

    @property
    def site_packages(self) -> Path:
        return self.prefix / f"lib/python{self.python}/site-packages"

    def requirements(self) -> list[str]:
        project = tomllib.loads((ROOT / "pyproject.toml").read_text(encoding="utf-8"))["project"]
        return list(project["dependencies"])

    def install(self, wheel: Path) -> None:
        """The dependencies are resolved anew each time, as they would be for a new user."""
        if self.debian_packages:
            subprocess.run([ROOT / ".ci/apt-install", *self.debian_packages], check=True)
        if not (made := self.folder / "made").exists():
            shutil.rmtree(self.folder, ignore_errors=True)
            self.make()
            made.touch()
        options = "--python-version", self.python, "--only-binary", ":all:", *self.uv_options
        wanted = "\n".join([*self.requirements(), *_TOOLS])
        how = "--resolution", self.resolution, "--no-header", "--no-annotate"
        pins = uv("pip", "compile", "-", *how, *options, stdin=wanted)
        print(*pins.split(), flush=True)
        uv("pip", "install", "--target", self.site_packages, "-r", "-", *options, stdin=pins)
        # Its own pip, so that the command `wormway` is the one that its users get.
        pip = "-m", "pip", "--isolated", "--disable-pip-version-check", "--quiet", "install"
        quietly = "--no-warn-script-location", "--root-user-action=ignore"
        only_it = "--no-index", "--no-deps", "--force-reinstall", wheel.name
        if status := self.run(*pip, *quietly, *only_it, cwd=wheel.parent):
            raise subprocess.CalledProcessError(status, ["pip"])

    def make(self) -> None:
        create = "micromamba", "create", "--quiet", "--yes", "--prefix", self.prefix
        what = "--override-channels", "--channel", "conda-forge", f"python={self.python}"
        variables = {"CONDA_OVERRIDE_WIN": "10", "MAMBA_ADD_PIP_AS_PYTHON_DEPENDENCY": "false"}
        subprocess.run(
            [*create, *self.conda_options, *what], env=os.environ | variables, check=True
        )

    def command(self) -> list[str | Path]:
        return [self.prefix / "bin/python"]

    def variables(self) -> dict[str, str]:
        kept = {k: v for k, v in os.environ.items() if not k.startswith(_OF_THIS_PYTHON)}
        cache = str(self.folder / "cache")
        return kept | {"XDG_CACHE_HOME": cache, "WORMWAY_SLOWNESS": str(self.slowness)}

    def run(self, *words: str, cwd: Path) -> int:
        """Through pipes, since Python under Wine can't use a file as a standard stream."""
        with subprocess.Popen(
            [*self.command(), *words],
            cwd=cwd,
            env=self.variables(),
            stdin=subprocess.PIPE,
            stdout=subprocess.PIPE,
            stderr=subprocess.STDOUT,
        ) as process:
            assert process.stdout
            while said := os.read(process.stdout.fileno(), 4096):
                sys.stdout.buffer.write(said)
                sys.stdout.flush()
        return process.returncode


class Arm(Target):
    slowness = 20
    debian_packages = ("qemu-user-static", "libc6-arm64-cross")
    conda_options = ("--platform", "linux-aarch64")
    uv_options = ("--python-platform", "aarch64-manylinux_2_28")

    def make(self) -> None:
        """Python takes a script for itself, so that the processes it starts are emulated too."""
        super().make()
        qemu = "qemu-aarch64-static -cpu neoverse-n1 -L /usr/aarch64-linux-gnu"
        python = shlex.quote(str(self.prefix / "bin/python"))
        (script := Path(self.command()[0])).write_text(
            f'#!/bin/sh\nexec {qemu} -0 "$0" {python} "$@"\n'
        )
        script.chmod(0o755)

    def command(self) -> list[str | Path]:
        return [self.prefix / "bin/emulated-python"]


class Windows(Target):
    slowness = 2
    debian_packages = ("wine", "wine64", "binutils")
    conda_options = ("--platform", "win-64")
    uv_options = ("--python-platform", "x86_64-pc-windows-msvc")

    @property
    def site_packages(self) -> Path:
        return self.prefix / "Lib/site-packages"

    def make(self) -> None:
        """What follows makes up for what Wine 8 lacks."""
        super().make()
        subprocess.run(["wine", "winecfg", "-v", "win10"], env=self.variables(), check=True)
        (self.folder / "alsa.conf").write_text("pcm.!default { type null }\n")  # for WASAPI
        (self.prefix / "DLLs/_wmi.pyd").unlink(missing_ok=True)
        # Wheels that are built with Rust get their random numbers from this library.
        with tempfile.NamedTemporaryFile("w", suffix=".def") as exports:
            print("EXPORTS\nProcessPrng = advapi32.SystemFunction036", file=exports, flush=True)
            library = self.prefix / "bcryptprimitives.dll"
            link = "ld", "-m", "i386pep", "--shared", "--entry", "0", "-o", library, exports.name
            subprocess.run(link, check=True)

    def command(self) -> list[str | Path]:
        return ["wine", self.prefix / "python.exe"]

    def variables(self) -> dict[str, str]:
        return super().variables() | {
            "WINEPREFIX": str(self.folder / "wine"),
            "WINEPATH": f"Z:{self.prefix}/Library/bin",
            "WINEDLLOVERRIDES": "ucrtbase=n,b;mscoree,mshtml,winemenubuilder.exe=",
            "ALSA_CONFIG_PATH": str(self.folder / "alsa.conf"),
            "WINEDEBUG": "-all",
            "LC_ALL": "C.UTF-8",  # for names outside ASCII
        }
