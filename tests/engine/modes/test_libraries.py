"""Playing a folder of one-shots."""

import numpy as np
import pytest
import soundfile

import wormway
from tests.support.libraries import HITS, RATE, drum, needs_hits, write_kit
from tests.support.rig import Rig
from wormway import WormwayError, WormwayWarning

UNIT_MODES = ["oracle", "infinite", "soundscape", "space", "meter", "euclid"]
SILENT_EUCLID = {"mode": "euclid", **{f"layer{n}/hits": 0 for n in (1, 2, 3)}}
PADS = {"mode": "space", "playing": "trigger"}


@pytest.fixture(scope="module")
def kit(tmp_path_factory):
    folder = write_kit(tmp_path_factory.mktemp("kit"))
    soundfile.write(folder / "whisper.wav", drum("snare", 3) / 3000, RATE, "FLOAT")
    return wormway.analyze(folder, only="units")


@pytest.fixture(scope="module")
def folders(tmp_path_factory):
    return wormway.analyze(write_kit(tmp_path_factory.mktemp("folders"), 4), only="units")


@pytest.fixture(scope="module")
def hits():
    return wormway.analyze(HITS, only="units")


def triggered(source, seconds, *triggers, **settings):
    rig = Rig(source, channels=source.channels, **(settings or PADS))
    rig.run(0.5)
    for arguments in triggers:
        rig.send("trigger", *arguments)
    return rig.run(seconds)


def from_its_attack(audio, like):
    return audio[np.argmax(np.abs(audio) > 1e-3) - np.argmax(np.abs(like) > 1e-3) :][: len(like)]


def files_played(rig, source):
    return [source.files[source.units[unit].file].name.split("/")[-1] for unit in rig.units["unit"]]


@pytest.mark.parametrize("settings", [PADS, SILENT_EUCLID], ids=["space", "euclid"])
@pytest.mark.parametrize("name", ["cymbal", "hat", "kick", "snare"])
def test_a_trigger_sounds_the_whole_file_from_its_first_sample(kit, name, settings):
    heard = triggered(kit, 3, [name], **settings)[:, 0]
    np.testing.assert_allclose(from_its_attack(heard, drum(name)), drum(name), atol=3e-4)
    assert np.sum(heard**2) == pytest.approx(np.sum(drum(name) ** 2), rel=1e-3)


def test_hits_ring_out_over_one_another_each_at_its_own_velocity(kit):
    triggers = ["kick"], ["snare.wav", 0.5], [0, 0.25], ["hat", 0]
    kick, snare, cymbal, let_go = (triggered(kit, 3, each) for each in triggers)
    np.testing.assert_allclose(triggered(kit, 3, *triggers), kick + snare + cymbal, atol=1e-6)
    np.testing.assert_allclose(snare, triggered(kit, 3, ["snare"]) / 2, atol=1e-6)
    np.testing.assert_allclose(cymbal, triggered(kit, 3, ["cymbal"]) / 4, atol=1e-6)
    assert not let_go.any()


@pytest.mark.parametrize("more", [{}, {"bell": 1}])
@pytest.mark.parametrize("mode", ["oracle", "infinite", "soundscape"])
def test_a_stream_takes_a_velocity_for_that_sound_alone(kit, mode, more):
    settings = {"mode": mode, "in_files": "whisper", **more} | (
        {"x": 0} if mode == "soundscape" else {}
    )
    loud, soft = (triggered(kit, 6, ["cymbal", velocity], **settings) for velocity in (1, 0.25))
    assert soft[RATE // 2 : RATE].std() / loud[RATE // 2 : RATE].std() == pytest.approx(0.25, 0.01)
    assert soft[-2 * RATE :].std() == pytest.approx(loud[-2 * RATE :].std(), 0.01)


@pytest.mark.filterwarnings("error")
def test_when_the_voices_run_out_the_oldest_gives_way(kit):
    rig = Rig(kit, **PADS)
    for _ in range(150):
        rig.send("trigger", "cymbal", 0.05)
        rig.run(0.01)
    rig.run(0.1)
    assert len(rig.units) == 150


def test_a_name_that_fits_several_files_plays_each_in_turn(folders):
    rig = Rig(folders, **PADS)
    for arguments in (
        ["kicks"],
        ["kicks"],
        ["hat", 3.0],
        ["hat 2 0.5"],
        ["snare", 1, 0.5],
        ["kicks"],
    ):
        rig.send("trigger", *arguments)
        rig.run(0.1)
    assert [name[:-4] for name in files_played(rig, folders)] == [
        "kick 1",
        "kick 2",
        "hat 3",
        "hat 2",
        "snare 1",
        "kick 3",
    ]


@pytest.mark.parametrize(
    ("arguments", "reason"),
    [
        (["kik"], "no file 'kik'; did you mean kick?"),
        (["kick", 100], "velocity must be a number from 0 to 1"),
        (["kick", "0,5"], "decimal point"),
        ([2, -1], "velocity"),
        ([9], "from 0 to 4"),
    ],
)
def test_a_bad_trigger_is_refused(kit, arguments, reason):
    with pytest.raises(WormwayError, match=reason):
        Rig(kit, **PADS).send("trigger", *arguments)


@pytest.mark.parametrize("mode", UNIT_MODES)
def test_a_very_quiet_file_is_played_like_any_other(kit, mode):
    rig = Rig(kit, mode=mode, in_files="whisper")
    assert rig.run(2).any() and set(files_played(rig, kit)) == {"whisper.wav"}


def test_in_files_tells_of_a_name_that_fits_nothing(folders):
    with pytest.warns(WormwayWarning, match="no file 'hta', so in_files plays the rest"):
        (rig := Rig(folders, mode="space", radius=1, in_files=["kicks", "hta", "snare?1"])).run(20)
    assert set(files_played(rig, folders)) == {"snare 1.wav", *(f"kick {n}.wav" for n in "1234")}
    with pytest.raises(WormwayError, match="no file 'hta'"):
        Rig(folders, mode="space", in_files="kicks hta").run(1)


def layers_of(source, **settings):
    """The kinds of file in each of the first three."""
    found = []
    for layer in (1, 2, 3):
        rig = Rig(source, **SILENT_EUCLID | {f"layer{layer}/hits": 8} | settings)
        rig.run(8)
        found.append({name.split()[0].split(".")[0] for name in files_played(rig, source)})
    return found


def test_euclids_layers_go_from_low_to_high_unless_they_are_named(kit, folders):
    assert layers_of(kit, in_files="hat kick snare") == [{"kick"}, {"snare"}, {"hat"}]
    assert layers_of(folders)[:2] == [{"kick"}, {"snare"}]
    named = {"layer1/files": "hats", "layer3/files": ["kick 2", "cym*"], "in_files": "snares"}
    assert layers_of(folders, **named) == [{"hat"}, {"snare"}, {"kick", "cymbal"}]


@pytest.mark.parametrize("mode", ["euclid", "meter"])
def test_a_one_shot_on_a_step_rings_out_unstretched(kit, mode):
    settings = (
        {"layer1/hits": 1, "layer2/hits": 0, "layer3/hits": 0}
        if mode == "euclid"
        else {"accent": 0}
    )
    heard = Rig(kit, channels=1, mode=mode, in_files="cymbal", **settings).run(4)[:, 0]
    cymbal, expected = drum("cymbal"), np.zeros(8 * RATE)
    for start in range(0, 4 * RATE, 2 * RATE if mode == "euclid" else RATE // 4):
        expected[start : start + len(cymbal)] += cymbal
    np.testing.assert_allclose(
        from_its_attack(heard, expected[: 3 * RATE]), expected[: 3 * RATE], atol=2e-3
    )


@needs_hits
def test_every_real_file_can_be_played_in_every_unit_mode(hits):
    for mode in UNIT_MODES:
        rig = Rig(hits, mode=mode)
        for n in range(UNIT_MODES.index(mode), len(hits.files), len(UNIT_MODES)):
            rig.set("in_files", n)
            rig.run(0.05)
            rig.send("trigger", "elec_tick")  # it is brief, and then the mode must choose
            assert rig.run(0.8).any()
            assert n in hits.units["file"][rig.units["unit"]], hits.files[n]


@needs_hits
@pytest.mark.parametrize("name", ["drum_splash_hard", "elec_tick", "bd_haus", "loop_amen"])
def test_a_real_file_is_triggered_whole(hits, name):
    sound = soundfile.read(HITS / f"{name}.flac", always_2d=True)[0][:, 0] / 2
    heard = from_its_attack(triggered(hits, 3, [name, 0.5])[:, 0], sound)
    assert np.sum((heard - sound) ** 2) < 0.01 * np.sum(sound**2)


@needs_hits
def test_a_real_drum_folder_gives_a_kick_first():
    patterns = "bd_*", "sn_*", "drum_cym*", "drum_snare*"
    drums = wormway.analyze([x for each in patterns for x in sorted(HITS.glob(each))], only="units")
    first = [name.startswith("bd_") for name in layers_of(drums)[0]]
    assert first and all(first)


def test_on_the_clock_a_trigger_does_not_wait_for_a_long_one_shot(kit):
    rig = Rig(kit, mode="oracle", sync=1, in_files="cymbal")
    rig.run(0.5)
    rig.send("trigger", "kick")
    rig.run(0.3)
    assert files_played(rig, kit) == ["cymbal.wav", "kick.wav"]
