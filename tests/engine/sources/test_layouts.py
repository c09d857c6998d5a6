"""Each channel goes to the speaker that it is for. Ambisonics is decoded, or passed on as such."""

import av
import numpy as np
import pytest
import soundfile

import wormway
from tests.support import signals
from tests.support.processes import run_here
from tests.support.rig import Rig
from tests.support.wav_files import B_FORMAT_GUID, MASKS, chunk, chunks_in, ixml_tracks, wav_file
from wormway_analysis.audio.appending import open_appending
from wormway_analysis.audio.read import read_laid
from wormway_analysis.audio.write import write_audio
from wormway_analysis.base.errors import WormwayWarning
from wormway_analysis.channels.layouts import layout_named

HALF = 0.5**0.5
LEFT_IN_AMBIX, LEFT_IN_FUMA = [1, 1, 0, 0], [HALF, 0, 1, 0]
AMBIX = {"before": ixml_tracks("WYZX")}


def sound():
    return signals.band_noise(200, 4000, 0.5)


def file_with(folder, gains, name="a.wav", **options):
    return wav_file(folder / name, sound() * gains, **options)


def gains_in(audio):
    """Of the opening of `sound`, in each channel."""
    own = sound()[2000:6000, 0]
    return audio[2000:6000].T @ own / (own @ own)


def played(source, channels, **options):
    return gains_in(wormway.render(source, seconds=0.2, channels=channels, align=0, **options))


def layout_by_ffmpeg(path):
    with av.open(str(path)) as container:
        return container.streams.audio[0].layout.name


@pytest.mark.parametrize(
    ("layout", "gains", "channels", "wanted"),
    [
        ("4.0", [0, 0, 1, 0], 2, [HALF, HALF]),
        ("4.0", [0, 0, 0, 1], 2, [0.5, 0.5]),
        ("quad", [0, 0, 1, 0], 2, [HALF, 0]),
        ("2.1", [0, 0, 1], 2, [0.5, 0.5]),
        ("quad", [0, 0, 1, 0.5], 6, [0, 0, 0, 0, 1, 0.5]),
        ("5.1(side)", [0, 0, 1, 0, 1, 0], 4, [HALF, HALF, 1, 0]),
        ("5.1", [0, 0, 1, 0, 0, 0], 1, [HALF]),
    ],
)
def test_a_mix_follows_the_mask(tmp_path, layout, gains, channels, wanted):
    source = file_with(tmp_path, gains, mask=MASKS[layout])
    np.testing.assert_allclose(played(source, channels), wanted, atol=0.01)


@pytest.mark.parametrize(
    ("layout", "command", "extension"),
    [
        ("5.1", "render", "wav"),
        ("2.1", "render", "wav"),
        ("2.1", "render", "flac"),
        ("4.0", "fit", "aiff"),
        ("5.1", "render", "ogg"),
        ("4.0", "mosaic", "wav"),
    ],
)
def test_a_written_file_has_the_sources_layout(tmp_path, layout, command, extension):
    source = file_with(tmp_path, [1] * MASKS[layout].bit_count(), mask=MASKS[layout])
    rest = ["--target", source, "--pitch-shift", 0] if command == "mosaic" else ["--seconds", 0.5]
    result = run_here(command, source, "-o", path := tmp_path / f"b.{extension}", *rest)
    assert layout_by_ffmpeg(path) == layout and "hold" not in result.stderr
    assert read_laid(path).layout == read_laid(source).layout


@pytest.mark.parametrize("extension", ["wav", "aiff", "flac", "ogg"])
@pytest.mark.parametrize(("name", "channels"), [("ambix", 4), ("fuma", 4), ("2.1", 3)])
def test_every_format_gives_its_layout_back(tmp_path, recwarn, extension, name, channels):
    layout, path = layout_named(name, channels), tmp_path / f"a.{extension}"
    gains = np.linspace(0.2, 1, channels, dtype=np.float32)
    audio = (sound() * gains).astype(np.float32).T
    write_audio(path, [audio], 44_100, channels, samples=audio.shape[1], layout=layout)
    found = read_laid(path)
    np.testing.assert_allclose(gains_in(found.audio.T), gains, atol=0.05)
    is_only_a_tag = extension == "ogg" or (extension == "flac" and name != "2.1")
    assert found.layout == layout and len(recwarn) == is_only_a_tag


@pytest.mark.parametrize("extension", ["wav", "flac"])
def test_a_recording_has_its_layout_before_it_is_closed(tmp_path, extension):
    file = open_appending(tmp_path / f"a.{extension}", 44_100, 3, ("FL", "FR", "LFE"))
    file.append(np.zeros((3, 10_000), np.float32))
    assert layout_by_ffmpeg(file.path) == "2.1"
    file.close()
    assert soundfile.info(file.path).frames == 10_000


def test_a_live_recording_has_the_layout_of_the_outputs(tmp_path):
    source, take = file_with(tmp_path, [1, 1, 1], mask=MASKS["2.1"]), tmp_path / "take.wav"
    with wormway.play(source, device="null", record=take) as engine:
        engine.wait(0.05)
    assert layout_by_ffmpeg(take) == "2.1"


def test_a_corpus_puts_each_speaker_in_its_place(tmp_path):
    quad = file_with(tmp_path, [0, 0, 1, 0.5], mask=MASKS["quad"])
    surround = file_with(tmp_path, [1] * 6, "b.wav", mask=MASKS["5.1"])
    np.testing.assert_allclose(played([quad, surround], None), [0, 0, 0, 0, 1, 0.5], atol=0.01)


def test_a_corpus_has_room_for_every_speaker(tmp_path):
    low = file_with(tmp_path, [0, 0, 1], mask=MASKS["2.1"])
    quad = file_with(tmp_path, [1] * 4, "b.wav", mask=MASKS["quad"])
    assert wormway.analyze([low, quad]).layout == ("FL", "FR", "LFE", "BL", "BR")


@pytest.mark.parametrize(
    ("gains", "marks"),
    [
        (LEFT_IN_AMBIX, AMBIX),
        (LEFT_IN_AMBIX, AMBIX | {"mask": MASKS["quad"]}),
        (LEFT_IN_AMBIX, {"before": chunk(b"bext", b"Rec Mode=AmbiX".ljust(602, b"\0"))}),
        (LEFT_IN_FUMA, {"before": ixml_tracks("WXYZ")}),
        (LEFT_IN_FUMA, {"mask": 0, "guid": B_FORMAT_GUID}),
    ],
)
def test_ambisonics_that_says_what_it_is_is_decoded(tmp_path, gains, marks):
    np.testing.assert_allclose(played(file_with(tmp_path, gains, **marks), 2), [1, 0], atol=0.01)


def test_ambisonics_in_opus_is_decoded(tmp_path):
    with av.open(str(path := tmp_path / "a.opus"), "w") as container:
        options = {"mapping_family": "2"}
        stream = container.add_stream("libopus", 48_000, options, layout="ambisonic 1")
        samples = (sound() * LEFT_IN_AMBIX).astype(np.float32).reshape(1, -1)
        frame = av.AudioFrame.from_ndarray(samples, format="flt", layout="ambisonic 1")
        frame.sample_rate, frame.pts = 48_000, 0
        container.mux([*stream.encode(frame), *stream.encode(None)])
    np.testing.assert_allclose(played(path, 2), [1, 0], atol=0.1)


def test_the_option_names_what_a_file_does_not(tmp_path):
    source = file_with(tmp_path, LEFT_IN_AMBIX)
    wormway.analyze(source).save(saved := tmp_path / "a.wormway")
    for each in (source, saved):
        rest = "--seconds", 0.2, "--channels", 2, "--layout", "AmbiX"
        run_here("render", each, "-o", tmp_path / "b.wav", *rest)
        np.testing.assert_allclose(
            gains_in(soundfile.read(tmp_path / "b.wav")[0]), [1, 0], atol=0.01
        )
    film = wormway.analyze(sound() * [0, 1, 0], sample_rate=44_100, layout="L,C,R")
    np.testing.assert_allclose(played(film, 2), [HALF, HALF], atol=0.01)
    with pytest.warns(WormwayWarning, match="a.wav has 4 channels, so it is not taken as 5.1"):
        wormway.analyze(source, layout="5.1")
    with pytest.raises(wormway.WormwayError, match="layout is 'round', but must be one of"):
        wormway.analyze(source, layout="round")


def test_a_render_of_ambisonics_stays_one_sound_field(tmp_path):
    field = file_with(tmp_path, [0.001, 0, 0, 0], **AMBIX)
    right = file_with(tmp_path, [0, 1], "right.wav")
    rest = "--seconds", 0.2, "--set", f"2/load={right}", "--set", "2/pan=1"
    run_here("render", field, "-o", path := tmp_path / "b.wav", *rest)
    np.testing.assert_allclose(gains_in(soundfile.read(path)[0]), [1, -1, 0, 0], atol=0.01)
    assert b"AmbiX" in chunks_in(path)[b"iXML"]


def test_play_decodes_ambisonics_unless_given_its_channels(tmp_path):
    with wormway.play(file_with(tmp_path, LEFT_IN_AMBIX, **AMBIX), device="null") as engine:
        assert engine.status()["channels"] == 2


def test_ambisonics_that_is_loaded_as_a_capture_is_decoded(tmp_path):
    rig = Rig(signals.noise(1), heard=np.zeros((1, 100), np.float32))
    rig.send("capture/load", str(file_with(tmp_path, LEFT_IN_AMBIX, **AMBIX)))
    captured = rig.state.recording(0).snapshot.audio
    np.testing.assert_allclose(gains_in(captured.T), [1, 0], atol=0.01)


def test_loudness_leaves_out_the_lfe_wherever_it_is(tmp_path):
    levels = []
    for low in (0, 1):
        source = file_with(tmp_path, [1, 1, low], mask=MASKS["2.1"])
        run_here("fit", source, "--seconds", 0.5, "--lufs", -30, "-o", tmp_path / "b.wav")
        levels.append(gains_in(soundfile.read(tmp_path / "b.wav")[0])[0])
    assert levels[0] == pytest.approx(levels[1], rel=1e-3)
