"""What is written from a source keeps what the source came with, as far as that stays true."""

import io
import struct

import av
import numpy as np
import pytest
import soundfile

import wormway
from tests.support import signals
from tests.support.audio_samples import encoded
from tests.support.processes import run_here, write
from tests.support.signals import RATE
from tests.support.wav_files import chunk, chunks_in, cue_chunks, cues_in, wav_file

CUES = {4410: b"first", 66_200: b"middle", 166_200: b"last"}
TIME = 158_760_000  # one in the morning
BEXT = b"Take 3".ljust(256, b"\0") + b"A recorder".ljust(82, b"\0") + struct.pack("<Q256x", TIME)
IXML = b"<BWFXML><PROJECT>Caves</PROJECT></BWFXML>"
TITLE = "Größe 太鼓"
COVER = bytes(range(256)) * 300  # more than an Ogg page


def music():
    return signals.drum_audio(bars=2)[: 4 * RATE].ravel()


def made(*arguments):
    result = run_here(*arguments)
    assert result.returncode == 0, result.stderr
    return result


def tags_in(path):
    with av.open(str(path)) as container:
        tags = container.metadata | container.streams.audio[0].metadata
    return {name.lower(): value for name, value in tags.items()}


def cover_in(path):
    with av.open(str(path)) as container:
        return bytes(next(container.demux(video=0)))


def root_in(path):
    note, fraction = struct.unpack_from("<II", chunks_in(path)[b"smpl"], 12)
    return note + fraction / 2**32


@pytest.fixture(scope="module")
def sample(tmp_path_factory):
    info = chunk(b"INAM", TITLE.encode() + b"\0") + chunk(b"IART", b"Ann\0")
    after = chunk(b"smpl", struct.pack("<12xII16x", 45, 2**30)) + cue_chunks(CUES)
    after += chunk(b"LIST", b"INFO" + info) + chunk(b"othr", b"odd")
    before = chunk(b"bext", BEXT) + chunk(b"iXML", IXML)
    return wav_file(tmp_path_factory.mktemp("kept") / "a.wav", music(), before=before, after=after)


@pytest.fixture(scope="module")
def tagged(tmp_path_factory):
    bare = io.BytesIO()
    with soundfile.SoundFile(bare, "w", RATE, 1, "PCM_16", format="FLAC") as file:
        file.title, file.artist = TITLE, "Ann"
        file.write(music())
    picture = struct.pack(">II9sI16xI", 3, 9, b"image/png", 0, len(COVER)) + COVER
    path, data = tmp_path_factory.mktemp("kept") / "a.flac", bare.getvalue()
    path.write_bytes(data[:42] + b"\6" + len(picture).to_bytes(3) + picture + data[42:])
    return path


def test_loops_gives_the_same_wav_with_the_loop_added(sample, tmp_path):
    assert not made("loops", sample, "-o", tmp_path / "b.wav").stderr
    before, after = chunks_in(sample), chunks_in(tmp_path / "b.wav")
    assert after | {b"smpl": before[b"smpl"]} == before
    assert after[b"smpl"][:28] == before[b"smpl"][:28] and after[b"smpl"][28] == 1


def test_another_depth_keeps_the_rest(sample, tmp_path):
    made("loops", sample, "-o", path := tmp_path / "b.wav", "--bits", 24)
    found = chunks_in(path)
    assert soundfile.info(path).subtype == "PCM_24" and root_in(path) == 45.25
    np.testing.assert_array_equal(soundfile.read(path)[0], soundfile.read(sample)[0])
    assert found[b"bext"].startswith(BEXT) and (found[b"iXML"], found[b"othr"]) == (IXML, b"odd")
    assert cues_in(path) == cues_in(sample) and tags_in(path)["title"] == TITLE


def test_the_parts_of_a_split_have_their_own_cues_and_times(sample, tmp_path):
    made("loops", sample, "-o", path := tmp_path / "b.wav", "--split", "--max-seconds", 2.5)
    start, last = struct.unpack_from("<II", chunks_in(path)[b"smpl"], 44)
    loop = tmp_path / "b-loop.wav"
    within = [(at - start, label) for at, label in cues_in(sample) if start <= at <= last]
    assert start and within and cues_in(loop) == within and root_in(loop) == 45.25
    assert struct.unpack_from("<Q", chunks_in(loop)[b"bext"], 338) == (TIME + start,)
    assert chunks_in(loop)[b"data"] == chunks_in(sample)[b"data"][2 * start : 2 * last + 2]


@pytest.mark.parametrize(
    ("subtype", "source", "output"),
    [
        ("PCM_U8", "wav", "aiff"),
        ("PCM_S8", "aiff", "wav"),
        ("PCM_16", "wav", "flac"),
        ("PCM_24", "flac", "wav"),
        ("PCM_32", "aiff", "wav"),
        ("FLOAT", "wav", "aiff"),
        ("DOUBLE", "caf", "wav"),
        ("PCM_24", "aiff", "aiff"),
        ("PCM_24", "rf64", "wav"),
        ("IMA_ADPCM", "wav", "wav"),
        ("VORBIS", "ogg", "ogg"),
    ],
)
def test_loops_keeps_the_sample_format_and_every_bit(tmp_path, subtype, source, output):
    first, second = tmp_path / f"a.{source}", tmp_path / f"b.{output}"
    soundfile.write(first, music()[::4] * np.float64(0.9), RATE // 4, subtype)
    assert not made("loops", first, "-o", second).stderr
    assert soundfile.info(second).subtype.replace("U8", "S8") == subtype.replace("U8", "S8")
    np.testing.assert_array_equal(soundfile.read(second)[0], soundfile.read(first)[0])


@pytest.mark.parametrize(
    ("command", "extension"),
    [("loops", "flac"), ("loops", "ogg"), ("loops", "wav"), ("render", "mp3"), ("fit", "aiff")],
)
def test_tags_and_pictures_go_into_every_format(tagged, tmp_path, command, extension):
    length = () if command == "loops" else ("--seconds", 3)
    made(command, tagged, "-o", path := tmp_path / f"b.{extension}", *length)
    tags = tags_in(path)
    assert (tags["title"], tags.get("artist") or tags["author"]) == (TITLE, "Ann")
    assert COVER in path.read_bytes() if extension == "wav" else cover_in(path) == COVER
    assert ("loopstart" in tags) == (extension in ("flac", "ogg"))


def test_the_tags_of_a_format_that_is_only_read_are_kept(tmp_path):
    source = tmp_path / "a.m4a"
    encoded(
        source, np.tile(music(), (2, 1)).astype(np.float32), "alac", RATE, tags={"title": TITLE}
    )
    made("loops", source, "-o", tmp_path / "b.flac")
    assert tags_in(tmp_path / "b.flac")["title"] == TITLE


def test_a_format_that_cannot_hold_something_says_what(sample, tmp_path):
    notice = made("loops", sample, "-o", tmp_path / "b.flac").stderr
    assert all(words in notice for words in ("b.flac", "root note", "BWF", "iXML", "othr"))
    data = (tmp_path / "b.flac").read_bytes()
    assert b"CHAPTER002=00:00:01.501" in data and b"CHAPTER002NAME=middle" in data


def test_aiff_holds_the_note_the_cues_and_the_loop_and_gives_them_back(sample, tmp_path):
    made("loops", sample, "-o", aiff := tmp_path / "b.aiff")
    assert struct.unpack_from(">Bb6xh", chunks_in(aiff)[b"INST"]) == (45, -25, 1)
    made("loops", aiff, "-o", back := tmp_path / "c.wav")
    assert root_in(back) == 45.25 and cues_in(back) == cues_in(sample)


def test_a_snapshot_carries_it_all(sample, tmp_path):
    wormway.analyze(sample, only="frames").save(saved := tmp_path / "a.wormway")
    made("loops", saved, "-o", path := tmp_path / "b.wav")
    before, after = chunks_in(sample), chunks_in(path)
    assert all(after[name] == before[name] for name in (b"data", b"bext", b"iXML", b"cue "))


@pytest.mark.parametrize("seconds", [2.9, 7.1])
def test_a_fit_has_each_cue_where_its_sound_is(sample, tmp_path, seconds):
    made("fit", sample, "--seconds", seconds, "-o", path := tmp_path / "b.wav")
    source, cut, cues = soundfile.read(sample)[0], soundfile.read(path)[0], cues_in(path)
    assert (cues[0][1], cues[-1][1]) == ("first", "last") and root_in(path) == 45.25
    for place, label in cues:
        own = next(at for at, name in CUES.items() if name.decode() == label)
        assert np.corrcoef(cut[place : place + 64], source[own : own + 64])[0, 1] > 0.95


@pytest.mark.parametrize(
    ("options", "root"),
    [
        (["--loop"], 45.25),
        (["--set", "transpose=-2"], 43.25),
        (["--mode", "space", "--set", "pitch_spread=3"], None),
        (["--score", "score.txt"], None),
    ],
)
def test_a_render_keeps_the_root_note_while_it_is_true(sample, tmp_path, options, root):
    (tmp_path / "score.txt").write_text("0.5 transpose 7\n")
    result = run_here("render", sample, "--seconds", 1, "-o", "b.wav", *options, cwd=tmp_path)
    found = chunks_in(path := tmp_path / "b.wav")
    assert (root_in(path) if b"smpl" in found else None) == root
    assert found[b"bext"][:346] == BEXT[:338] + bytes(8) and found[b"iXML"] == IXML
    assert b"cue " not in found and "cues" in result.stderr and tags_in(path)["title"] == TITLE


def test_a_mosaic_has_the_sources_tags_and_the_targets_cues(tagged, tmp_path):
    target = wav_file(tmp_path / "a.wav", music()[:9000], after=cue_chunks({4410: b"hit"}))
    made("mosaic", tagged, "--target", target, "-o", path := tmp_path / "b.wav", "--pitch-shift", 0)
    assert cues_in(path) == [(4410, "hit")] and tags_in(path)["title"] == TITLE


def test_a_corpus_keeps_what_its_files_agree_on_and_all_their_cues(sample, tmp_path):
    after = cue_chunks({100: b"late"}) + chunk(b"LIST", b"INFO" + chunk(b"IART", b"Ann\0"))
    other = wav_file(tmp_path / "a.wav", music()[::2], RATE // 2, after=after)
    made("loops", sample, other, "-o", path := tmp_path / "b.wav")
    assert cues_in(path) == [*cues_in(sample), (4 * RATE + 200, "late")]
    assert tags_in(path) == {"artist": "Ann"}


@pytest.mark.parametrize("command", [["fit", "--seconds", 3], ["loops"]])
def test_an_mp3_that_decodes_past_full_scale_is_not_clipped(tmp_path, command):
    soundfile.write(source := tmp_path / "a.mp3", np.clip(6 * music(), -1, 1), RATE)
    decoded = soundfile.read(source)[0]
    assert np.abs(decoded).max() > 1.02
    assert "turned down" in made(*command, source, "-o", tmp_path / "b.flac").stderr
    opening = soundfile.read(tmp_path / "b.flac")[0][:10_000]
    np.testing.assert_allclose(opening, decoded[:10_000] / np.abs(decoded).max(), atol=1e-4)
    assert np.abs(wormway.fit(source, seconds=3)).max() <= 1


def test_a_float_recording_keeps_its_peaks_where_they_can_be_held(tmp_path):
    source = write(tmp_path / "a.wav", 8 * music())
    for name, highest in (("b.wav", 8 * np.abs(music()).max()), ("b.flac", 1)):
        made("fit", source, "--seconds", 4, "-o", tmp_path / name)
        wanted = music() / np.abs(music()).max() * highest
        np.testing.assert_allclose(soundfile.read(tmp_path / name)[0], wanted, atol=1e-5)
