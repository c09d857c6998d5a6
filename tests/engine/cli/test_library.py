import json
import re
from pathlib import Path

import numpy as np
import pytest
import soundfile

import wormway
from tests.support.libraries import RATE, drum, write_kit
from tests.support.processes import run_here as run
from tests.support.signals import drum_audio


@pytest.fixture
def kit(tmp_path):
    return write_kit(tmp_path / "kit", 2)


def regions(sfz):
    found = re.findall(r"<region> key=(\d+) sample=(\S+)\n", sfz.read_text(encoding="ascii"))
    return {int(key): sfz.with_name(name) for key, name in found}


def test_info_names_each_file_and_its_units(kit):
    facts = json.loads(run("info", kit, "--json").stdout)
    assert facts["units"][4]["file_name"] == str(kit / "kicks/kick 1.wav")
    wanted = {
        "short_name": "kicks/kick 1.wav",
        "segmentation": "file",
        "first_unit": 4,
        "bpm": None,
    }
    assert wanted.items() <= facts["files"][4].items()
    assert re.search(r"4 +4 +1 file +0.4\d+ +- +kicks/kick 1.wav", run("info", kit).stdout)


def test_similar_lists_each_file_once_and_the_nearest_first(kit, tmp_path):
    soundfile.write(like := tmp_path / "short.wav", drum("hat", 7), RATE)
    soundfile.write(kit / "loop.wav", drum_audio(), RATE)
    found = json.loads(run("similar", kit, "--like", like, "--json").stdout)
    assert len(found) == len({each["file"] for each in found}) == 9
    assert {Path(each["file"]).parent.name for each in found[:2]} == {"hats"}
    assert (np.diff([each["distance"] for each in found]) >= 0).all()
    assert len(run("similar", kit, "--like", like, "--count", 3).stdout.splitlines()) == 4


@pytest.mark.parametrize(
    ("like", "reason"),
    [("none.wav", "not found"), ("kit", "is a folder"), ("quiet.wav", "silence")],
)
def test_a_bad_example_is_refused(kit, tmp_path, like, reason):
    soundfile.write(tmp_path / "quiet.wav", np.zeros(999), RATE)
    with pytest.raises(wormway.WormwayError, match=reason):
        wormway.similar(kit, tmp_path / like)


def test_slices_writes_a_selection_with_its_own_samples(kit, tmp_path):
    soundfile.write(kit / "snares/é <x>=$1 #2.wav", drum("snare", 5), RATE, "FLOAT")
    run("slices", kit, "-o", tmp_path / "out", "--set", "in_files=kicks snares")
    keys = regions(tmp_path / "out/out.sfz")
    assert list(keys) == [36, 37, 38, 39, 40] and keys[40].name == "8-e_x_1_2.wav"
    np.testing.assert_allclose(soundfile.read(keys[37])[0], drum("kick", 1), atol=2e-4)
    assert len(list((tmp_path / "out").iterdir())) == 6
    with pytest.raises(wormway.WormwayError, match="not empty"):
        wormway.slices(kit, kit)


def test_many_slices_go_on_several_instruments_and_none_clicks(tmp_path):
    tone = 0.5 * np.sin(np.arange(4 * RATE) / 20)
    source = wormway.analyze(
        tone, sample_rate=RATE, segment="uniform", unit_seconds=0.04, only="units"
    )
    first, second = map(regions, wormway.slices(source, tmp_path / "out", bits=16))
    assert list(first) == list(range(36, 128)) and list(second) == list(range(36, 44))
    for file in second.values():
        assert soundfile.info(file).subtype == "PCM_16"
        assert np.abs(np.diff(soundfile.read(file)[0], prepend=0, append=0)).max() < 0.03
