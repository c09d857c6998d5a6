"""Recording a performance, and what is left of it when things go wrong."""

import signal
import sys
import time

import numpy as np
import pytest
import soundfile

import wormway
from tests.support import signals
from tests.support.processes import PATIENCE, playing, run, until, write
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.control.callers import Caller, Request
from wormway.features.recording.feature import RecordingFeature
from wormway.features.recording.names import free_name
from wormway_analysis.audio.appending import open_appending
from wormway_analysis.audio.read import read_audio

posix_only = pytest.mark.skipif(sys.platform == "win32", reason="needs POSIX signals and limits")


def read(path):
    return soundfile.read(path, dtype="float32", always_2d=True)[0]


def post(rig, name, *arguments, at):
    rig.host.dispatcher.obey(Request(name, [str(each) for each in arguments], Caller(), at))


@pytest.fixture(scope="module")
def tone(tmp_path_factory):
    path = tmp_path_factory.mktemp("source") / "tone.wormway"
    signals.tone(440).save(path)
    return path


@pytest.mark.parametrize("name", ["take.wav", "take.flac"])
def test_a_file_opens_after_every_write(tmp_path, name):
    audio = np.random.default_rng(0).uniform(-1, 1, (3, 30_000)).astype(np.float32)
    audio[:, :5000] = 0
    file = open_appending(path := tmp_path / name, RATE, 3)
    file.append_silence(5000)
    for first, end in ((5000, 8192), (8192, 8193), (8193, 30_000)):
        file.append(audio[:, first:end])
        for kept in (read(path).T, read_audio(path)[0]):
            assert end - 4096 <= kept.shape[1] <= end
            assert np.allclose(kept, audio[:, : kept.shape[1]], atol=2**-22, rtol=0)
    file.close()
    assert len(read(path)) == 30_000


@posix_only  # elsewhere the silence would take up room
def test_a_wav_that_passes_4_gb_opens_without_being_closed(tmp_path):
    file, ramp = open_appending(path := tmp_path / "long.wav", RATE, 2), np.arange(100) / 128
    file.append_silence(2**29 - 150)
    for kind, length in (("WAV", 2**29 - 50), ("RF64", 2**29 + 50)):
        file.append(np.float32([ramp, -ramp]))
        assert (soundfile.info(path).format, soundfile.info(path).frames) == (kind, length)
        assert np.array_equal(soundfile.read(path, start=-100)[0][:, 1], -ramp)
    file.close()
    path.unlink()


def test_timed_starts_and_stops_land_on_their_samples(tmp_path):
    rig = Rig(signals.noise())
    recorder = RecordingFeature(rig.host)
    post(rig, "record", tmp_path / "a", at=1001)
    post(rig, "record", tmp_path / "b", at=5003)
    post(rig, "record/player", tmp_path / "alone", at=5003)
    post(rig, "record/stop", tmp_path / "a", at=20_007)
    post(rig, "record/stop", at=30_011)
    out = rig.run(1)
    recorder.close()
    assert np.array_equal(read(tmp_path / "a.wav"), out[1001:20_007])
    assert np.array_equal(read(tmp_path / "b.wav"), out[5003:30_011])
    assert np.allclose(read(tmp_path / "alone.wav"), out[5003:30_011], atol=1e-6)


def test_the_players_add_up_to_the_output_though_one_comes_late_and_goes(tmp_path):
    rig = Rig(signals.tone(440), heard=signals.noise().audio, gain=-12, **{"3/gain": -12})
    recorder = RecordingFeature(rig.host)
    post(rig, "record", tmp_path / "{player}.wav", at=0)
    parts = [rig.run(1)]
    for name, *arguments, seconds in (
        ("3/capture/last", 1, 0.5),
        ("3/capture/clear", 10),  # longer than its ring
        ("3/play", 1, 0.5),
    ):
        rig.send(name, *arguments)
        parts.append(rig.run(seconds))
    recorder.close()
    assert sorted(path.name for path in tmp_path.iterdir()) == ["1.wav", "3.wav"]
    out, first, third = np.concatenate(parts), read(tmp_path / "1.wav"), read(tmp_path / "3.wav")
    assert np.allclose((first + third)[: len(out)], out, atol=1e-6)
    assert third[RATE : 2 * RATE].any() and not third[2 * RATE : 11 * RATE].any()


def test_a_reader_that_falls_behind_says_so_and_keeps_time(tmp_path):
    rig = Rig(signals.noise())
    recorder = RecordingFeature(rig.host)
    post(rig, "record", tmp_path / "take.wav", at=0)
    parts, tick = [rig.run(1)], rig.host.observers.pop().tick
    parts.append(rig.run(9))
    with pytest.warns(wormway.WormwayWarning, match="fell behind"):
        tick()
        recorder.close()
    out, kept = np.concatenate(parts), read(tmp_path / "take.wav")
    assert np.array_equal(kept[3 * RATE : len(out)], out[3 * RATE :])
    assert not kept[RATE + 100 : 2 * RATE - 1000].any()


def test_python_records_what_a_render_gives(tmp_path):
    source, path = signals.noise(), tmp_path / "take.wav"
    with wormway.play(source, device="null", sample_rate=RATE, record=path, seed=3) as engine:
        while engine.status()["frames"] < RATE // 5:
            time.sleep(0.02)
    rendered = wormway.render(source, seconds=0.15, seed=3, channels=2)
    assert np.array_equal(read(path)[: len(rendered)], rendered)
    with pytest.raises(wormway.WormwayError, match="exists"):
        wormway.play(source, device="null", record=path)


def test_a_name_that_is_taken_or_would_not_outlast_a_crash_is_refused(tmp_path):
    source = write(tmp_path / "2.wav", np.sin(np.arange(9000)))
    before = source.read_bytes()
    for name, reason in (("{player}.wav", "2.wav exists"), ("a.mp3", ".wav or .flac")):
        result = run("play", source, "--device", "null", "--record", tmp_path / name)
        assert result.returncode == 1 and reason in result.stderr
    assert source.read_bytes() == before and len(list(tmp_path.iterdir())) == 1
    (tmp_path / "2-2.wav").touch()
    names = [free_name(tmp_path / name).name for name in ("1.wav", "2.wav", "{player}.wav")]
    assert names == ["1.wav", "2-3.wav", "{player}-3.wav"]


@posix_only
@pytest.mark.parametrize("ending", ["SIGTERM", "SIGKILL"])
def test_recordings_outlast_the_process(tmp_path, tone, ending):
    (work := tmp_path / "work").mkdir()
    options = "--device", "null", "--record", tmp_path / "all.wav", "--workdir", work
    with playing(tone, *options) as (process, client, _):
        for name in ("../outside.wav", tmp_path / "outside.wav"):
            client.send("record", str(name))
            assert "outside --workdir" in client.expect("error")[1]
        client.send("record", "part.flac")
        assert client.expect("done") == ["record", "part.flac"]
        frames, deadline = client.let_play(0.5), time.monotonic() + 30
        while soundfile.info(tmp_path / "all.wav").frames < frames:
            assert time.monotonic() < deadline
            time.sleep(0.02)
        process.send_signal(getattr(signal, ending))
        assert process.wait(PATIENCE) == (0 if ending == "SIGTERM" else -signal.SIGKILL)
    for path, least in ((tmp_path / "all.wav", frames), (work / "part.flac", 8000)):
        audio = read(path)
        assert len(audio) >= least and audio[least - 100 : least].any()
        assert audio[-64:].any() == (ending == "SIGKILL")  # or else it has the fade


@posix_only
def test_a_full_disk_ends_the_recording_and_not_the_sound(tmp_path, tone):
    import resource

    with playing(tone, "--device", "null", "--workdir", tmp_path) as (process, client, _):
        if not hasattr(resource, "prlimit"):
            pytest.skip("needs Linux to limit a running process")
        resource.prlimit(process.pid, resource.RLIMIT_FSIZE, (150_000, 150_000))
        for name in ("take.wav", "take.flac"):
            client.send("record", name)
        reasons = sorted(client.expect("error")[1] for _ in range(2))
        assert "take.flac ends at" in reasons[0] and "take.wav ends at" in reasons[1]
        client.let_play(0.1)
        client.send("quit")
        assert process.wait(PATIENCE) == 0
    for name in ("take.wav", "take.flac"):
        assert len(read(tmp_path / name)) == read_audio(tmp_path / name)[0].shape[1] > 4000


def test_a_button_starts_a_second_take_within_the_same_second(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setattr(time, "strftime", lambda *_: "noon.wav")
    (first := tmp_path / "noon.wav").write_text("the first take")
    with wormway.play(signals.tone(440), device="null") as engine:
        engine.send("record/toggle")
        until((tmp_path / "noon-2.wav").exists)
    assert first.read_text() == "the first take"
