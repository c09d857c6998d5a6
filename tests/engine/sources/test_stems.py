"""Stems in a player: one walk, each with its own gain and output."""

import numpy as np
import pytest

from tests.support import processes, signals
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway_analysis.base.errors import WormwayError


@pytest.fixture(scope="module")
def parts(tmp_path_factory):
    folder, drums = tmp_path_factory.mktemp("stems"), signals.drum_audio(6) / 2
    pad = np.sin(2 * np.pi * 197 * np.arange(len(drums)) / RATE).astype(np.float32) / 5
    files = {
        f"stem{n + 1}/file": processes.write(folder / f"{n}.wav", x)
        for n, x in enumerate((drums, pad))
    }
    return signals.snapshot_of(drums + pad), {name: str(path) for name, path in files.items()}


@pytest.mark.parametrize(
    "settings",
    [{"mode": mode} for mode in ("loop", "montage", "grain", "euclid", "mosaic")]
    + [{"avoid": (3, 5)}, {"transpose": 3}, {"sync": 1, "clock/bpm": 100}],
    ids=str,
)
def test_they_add_up_to_what_the_mix_would_play(parts, settings):
    mix, files = parts
    apart = Rig(mix, channels=2, **files, **settings, **{"stem1/output": 1, "stem2/output": 2}).run(
        8
    )
    assert np.abs(apart.sum(axis=1) - Rig(mix, **settings).run(8)[:, 0]).max() < 1e-5
    assert np.abs(apart).max(axis=0).min() > 0.001


def test_a_layer_is_faded_and_moved_while_it_plays(parts):
    (rig := Rig(parts[0], channels=2, **parts[1])).run(1)
    rig.send("stem1/gain", -120, 0.5)
    rig.set("stem2/output", 2)
    out = rig.run(3)[RATE:]
    assert np.abs(out[:, 0]).max() < 1e-5 and np.abs(out[:, 1]).max() == pytest.approx(
        0.2, abs=0.01
    )
    assert signals.pitch(out[:, 1]) == pytest.approx(197, abs=1)


def test_they_are_added_live_kept_in_a_preset_and_dropped_by_a_load(parts, tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    processes.write("mix.wav", parts[0].audio.T)
    rig = Rig(signals.tone(440), **{"stem1/gain": -120})
    for message in (
        ("load", "mix.wav"),
        ("stem1/file", parts[1]["stem1/file"]),
        ("preset/save", "a"),
    ):
        rig.send(*message)
    assert np.abs(rig.run(2)[RATE:]).max() < 0.21  # the rest of the mix
    rig.send("load", parts[1]["stem2/file"])
    assert rig.state.get(0, "stem1/file") == "auto"
    rig.send("preset/recall", "a")
    assert 0.19 < np.abs(rig.run(2)[RATE:]).max() < 0.21 and rig.state.built[0].plan.stems


def test_what_could_not_add_up_is_refused(parts):
    with pytest.raises(WormwayError, match="Give the mix as the source"):
        Rig(signals.tone(440), **parts[1])
    with pytest.raises(WormwayError, match="set rebuild_phase 0"):
        Rig(parts[0], mode="grain", rebuild_phase=1, **parts[1])
