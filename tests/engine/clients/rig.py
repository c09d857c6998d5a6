"""Real clients, run without a screen, and an engine for them to talk to."""

import contextlib
import os
import shutil
import subprocess
import tempfile
from dataclasses import dataclass
from pathlib import Path

import pytest
import soundfile

from tests.support.processes import PATIENCE, Client, playing
from tests.support.signals import RATE
from wormway.clients.folder import write_clients

_NOBODY = 65_534


def needs(program):
    return pytest.mark.skipif(not shutil.which(program), reason=f"{program} is not installed")


@dataclass
class Stage:
    process: subprocess.Popen
    client: Client
    folder: Path  # with the clients' files, written for this engine's port

    @property
    def port(self):
        return self.client.engine[1]

    def recording(self):
        """Ends the engine."""
        self.client.send("quit")
        assert self.process.wait(PATIENCE) == 0
        return soundfile.read(self.folder / "heard.wav")[0]


@contextlib.contextmanager
def staged(source, *options):
    with open_folder() as folder:
        heard = "--sample-rate", RATE, "--record", folder / "heard.wav"
        with playing(source, "--device", "null", *heard, *options) as (process, client, _):
            write_clients(folder, client.engine[1])
            yield Stage(process, client, folder)


@contextlib.contextmanager
def open_folder():
    """sclang won't run as root, and another user can't enter pytest's folders."""
    with tempfile.TemporaryDirectory() as name:
        Path(name).chmod(0o777)
        yield Path(name)


def sclang(folder, body):
    """Run `body` in a routine, with the class installed. Returns what it posted."""
    script = folder / "script.scd"
    script.write_text(
        "CmdPeriod.freeServers = false;"
        "~await = { |ask| var done = Condition.new, answer;"
        "  ask.value({ |value| answer = value; done.test = true; done.signal });"
        "  done.wait; answer };"
        "Routine { protect { %s } { 0.exit } }.play(AppClock)".replace("%s", body)
    )
    (folder / "paths.yaml").write_text(f"includePaths:\n  - {folder / 'SuperCollider'}\n")
    words = ["sclang", "-l", "paths.yaml", "script.scd"]
    is_root = hasattr(os, "getuid") and os.getuid() == 0
    done = subprocess.run(
        words,
        cwd=folder,
        env={
            "PATH": os.environ["PATH"],
            "QT_QPA_PLATFORM": "offscreen",
            **dict.fromkeys(("HOME", "XDG_RUNTIME_DIR"), str(folder)),
        },
        stdin=subprocess.DEVNULL,
        capture_output=True,
        text=True,
        timeout=PATIENCE,
        **({"user": _NOBODY, "group": _NOBODY, "extra_groups": []} if is_root else {}),
    )
    assert done.returncode == 0 and "ERROR" not in done.stdout, done.stdout
    return done.stdout


def reported(posted):
    """The lines that a script began with `>`."""
    return [line[2:] for line in posted.splitlines() if line.startswith("> ")]
