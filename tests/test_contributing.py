"""The architecture page's two examples, each added to a copy of the engine as the page says."""

import os
import re
import shutil
import subprocess
import sys

import pytest
import soundfile
from scipy import signal

from tests.support import signals
from tests.support.paths import ROOT
from tests.support.processes import PATIENCE, playing, write


def test_a_new_mode_takes_one_file_and_a_new_command_one_folder(tmp_path):
    page = (ROOT / "docs" / "architecture.md").read_text(encoding="utf-8")
    mode, feature = re.findall(r"```python\n(.*?)```", page, re.DOTALL)
    engine = shutil.copytree(ROOT / "engine" / "wormway", tmp_path / "wormway")
    (engine / "modes" / "stutter.py").write_text(mode)
    (folder := engine / "features" / "rewind").mkdir()
    (folder / "__init__.py").touch(), (folder / "feature.py").write_text(feature)
    env = os.environ | {"PYTHONPATH": str(tmp_path)}
    source, out = write(tmp_path / "hiss.wav", signals.band_noise(200, 4000, 1)), tmp_path / "o.wav"

    options = "--mode", "stutter", "--set", "slice=0.25", "--seconds", "2", "-o", out
    command = sys.executable, "-m", "wormway", "render", source, *options
    subprocess.run(command, env=env, check=True, timeout=PATIENCE)
    audio, rate = soundfile.read(out)
    likeness = signal.correlate(audio, audio)[len(audio) - 1 :]
    assert (rate // 10 + likeness[rate // 10 :].argmax()) / rate == pytest.approx(0.25, abs=0.02)

    with playing(source, "--device", "null", env=env) as (_, client, _):
        client.send("rewind")
        assert list(client.expect("done")) == ["rewind", 1]
