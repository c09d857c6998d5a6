import json
import os
import socket
import struct
import subprocess
import sys

import numpy as np
import pytest
import soundfile

import wormway
from tests.support import signals
from tests.support.processes import COMMAND, PATIENCE, playing, run, run_here, write
from tests.support.signals import RATE
from wormway import demo
from wormway.namespace.table import ENGINE_PARAMETERS, PLAYER_PARAMETERS

WITHOUT_PORTAUDIO = (
    sys.executable,
    "-c",
    "import ctypes.util; ctypes.util.find_library = lambda name: None\n"
    "from wormway.cli.main import main; main()",
)
WITHOUT_A_SOUND_CARD = (
    sys.executable,
    "-c",
    "from wormway.devices import portaudio as p\n"
    "p.is_installed = lambda: True; p.outputs = list\n"
    "from wormway.cli.main import main; main()",
)
system_portaudio = pytest.mark.skipif(sys.platform != "linux", reason="its wheel holds PortAudio")


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    folder = tmp_path_factory.mktemp("cli")
    write(folder / "drums.wav", signals.drum_audio())
    write(folder / "hiss.wav", signals.band_noise(200, 4000, 3, channels=2))
    write(folder / "silence.wav", np.zeros(RATE))
    write(folder / "high.wav", signals.band_noise(200, 4000, 0.5), 96_000)
    (folder / "text.wav").write_text("not audio")
    return folder


def succeed(*arguments, by=run_here, **options):
    result = by(*arguments, **options)
    assert result.returncode == 0, result.stderr
    return result.stdout


def test_render_writes_exactly_what_the_api_gives_and_traces_it(folder, tmp_path):
    out, trace = tmp_path / "out.wav", tmp_path / "trace.jsonl"
    options = "--seconds", 6.5, "--seed", 3, "--set", "min_duration=0.3", "--block", 100
    succeed("render", "hiss.wav", "-o", out, *options, "--trace", trace, cwd=folder, by=run)
    audio, rate = soundfile.read(out, dtype="float32")
    expected = wormway.render(folder / "hiss.wav", seconds=6.5, seed=3, min_duration=0.3)
    assert rate == RATE and np.array_equal(audio, expected)

    jumps = [json.loads(line) for line in trace.read_text().splitlines()]
    assert len(jumps) > 10 and {(j["player"], j["source"]) for j in jumps} == {(1, "hiss.wav")}
    source = soundfile.read(folder / "hiss.wav", dtype="float32")[0]
    for jump in jumps[:-1]:
        at = round(jump["time"] * RATE) + 4000
        place = round((jump["position"] + jump["offset"]) * RATE) + 4000
        assert np.array_equal(audio[at : at + 100], source[place : place + 100])


def test_a_snapshot_plays_like_its_source_and_other_players_load_theirs(folder, tmp_path):
    saved, out = tmp_path / "drums.wormway", tmp_path / "out.flac"
    succeed("analyze", folder / "drums.wav", "-o", saved, "--bands", 40)
    assert wormway.load(saved).settings.bands == 40
    second = "--set", f"2/load={folder / 'hiss.wav'}", "--set", "2/output=2", "--set", "output=1"
    shape = "--sample-rate", 48_000, "--channels", 2, "--seconds", 2
    succeed("render", saved, "-o", out, "--mode", "loop", *second, *shape)
    audio, rate = soundfile.read(out)
    assert (rate, audio.shape) == (48_000, (96_000, 2))
    assert (
        len(signals.hits_in(audio[:95_000], rate)) == 4 and np.ptp(signals.levels(audio[:, 1])) < 2
    )


def test_params_lists_the_whole_table():
    listed = {line.split()[0] for line in succeed("params").splitlines() if line}
    assert listed >= {*PLAYER_PARAMETERS, *ENGINE_PARAMETERS, "load", "quit"}


def test_the_cache_can_be_seen_and_cleared(folder, tmp_path):
    env = os.environ | {"WORMWAY_CACHE": str(tmp_path)}
    succeed("loops", folder / "hiss.wav", env=env)
    assert "1 snapshots" in succeed("cache", env=env)
    assert "0 snapshots" in succeed("cache", "--clear", env=env) and not any(tmp_path.iterdir())


def test_loops_ranks_marks_and_splits(folder, tmp_path):
    arguments = "--json", "-o", tmp_path / "out.wav", "--split", "--max-seconds", 4.5
    loops = json.loads(succeed("loops", folder / "drums.wav", *arguments))
    scores, (start, end) = (
        [x["score"] for x in loops],
        (loops[0]["start_sample"], loops[0]["end_sample"]),
    )
    assert len(loops) > 2 and scores == sorted(scores, reverse=True)
    assert (end - start) % (RATE // 2) == 0 and end - start <= 4.5 * RATE

    data, source = (tmp_path / "out.wav").read_bytes(), soundfile.read(folder / "drums.wav")[0]
    assert struct.unpack_from("<II", data, data.index(b"smpl") + 52) == (start, end - 1)
    assert np.array_equal(soundfile.read(tmp_path / "out.wav")[0], source)
    assert np.array_equal(soundfile.read(tmp_path / "out-loop.wav")[0], source[start:end])
    assert np.array_equal(soundfile.read(tmp_path / "out-intro.wav")[0], source[:start])


RENDER = "render hiss.wav -o out.wav --seconds 1"


@pytest.mark.parametrize(
    ("words", "named"),
    [
        ("render missing.wav -o out.wav --seconds 1", "missing.wav"),
        ("render text.wav -o out.wav --seconds 1", "text.wav"),
        ("render silence.wav -o out.wav --seconds 1", "silence"),
        ("render hiss.wav -o hiss.wav --seconds 1", "overwrite"),
        ("render hiss.wav -o out.xyz --seconds 1", "out.xyz"),
        ("render high.wav -o out.mp3 --seconds 1", "Give --sample-rate 48000"),
        ("render hiss.wav -o out.wav --seconds nan", "nan"),
        ("render hiss.wav -o out.wav", "--seconds"),
        (f"{RENDER} --mode grian", "did you mean grain"),
        (f"{RENDER} --set threshold=0,3", "decimal point"),
        ("render hiss.wav -o out.wav --seconds 1,5", "'1,5'; write a decimal point"),
        ("fit hiss.wav -o out.wav --seconds 2 --intro=0,5", "not '0,5'"),
        ("fit hiss.wav -o out.wav --seconds 2 --lufs=-2,5", "--lufs can't be '-2,5'"),
        (f"{RENDER} --set voices", "NAME=VALUE"),
        (f"{RENDER} --set output=5", "output 5"),
        (f"{RENDER} --trace hiss.wav", "overwrite"),
        (f"{RENDER} --block 0", "block"),
        (f"{RENDER} --hop 1", "hop"),
        ("loops hiss.wav --split", "-o"),
        ("loops hiss.wav --min-seconds 60", "to 3.000 s"),
        ("play hiss.wav --osc-port 0 --device no-such-card", "no-such-card"),
        ("play hiss.wav --osc-port 70000", "70000"),
        ("play hiss.wav --log set.txt --trace ./set.txt", "set.txt is given for two"),
        ("dance", "dance"),
    ],
)
def test_a_mistake_gets_one_line_that_names_it_and_nothing_is_written(folder, words, named):
    before = {path: path.read_bytes() for path in folder.iterdir()}
    by = run if words.startswith(("play", "render text")) else run_here  # C libraries may print
    result = by(*words.split(), cwd=folder)
    lines = [line for line in result.stderr.splitlines() if not line.startswith("Compiling")]
    assert result.returncode in (1, 2) and len(lines) == 1 and named in lines[0]
    assert {path: path.read_bytes() for path in folder.iterdir()} == before


def test_play_goes_on_when_no_one_reads_its_notices(tmp_path):
    signals.noise().save(source := tmp_path / "noise.wormway")
    reading, writing = os.pipe()
    os.close(reading)
    words = "--device", "null", "--osc-port", "0", "--no-web", "--seconds", "0.6", "--record"
    command = [*COMMAND, "play", source, *words, tmp_path / "out.wav"]
    status = subprocess.run(command, stderr=writing, timeout=PATIENCE).returncode
    os.close(writing)
    assert status == 0 and soundfile.info(tmp_path / "out.wav").duration > 0.3


def test_a_busy_port_is_named(folder):
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as holder:
        holder.bind(("127.0.0.1", 0))
        port = holder.getsockname()[1]
        result = run("play", folder / "hiss.wav", "--device", "null", "--osc-port", port)
    assert result.returncode == 1 and f"port {port} is in use" in result.stderr


def test_with_no_source_and_no_sound_card_the_demo_plays_on_the_null_device():
    with playing(command=WITHOUT_A_SOUND_CARD) as (_, client, said):
        assert "no sound card" in said and "null device" in said
        client.send("notify", 1)
        assert client.expect("beat")[1] == 4


@system_portaudio
def test_without_portaudio_play_says_what_to_install_and_render_needs_none(folder, tmp_path):
    options = {"command": WITHOUT_PORTAUDIO, "cwd": folder}
    result = run("play", "hiss.wav", "--osc-port", 0, "--seconds", 0.2, **options)
    assert result.returncode == 0 and "libportaudio2" in result.stderr and "null" in result.stderr
    named = run("play", "hiss.wav", "--osc-port", 0, "--device", "card", **options)
    assert named.returncode == 1 and "libportaudio2" in named.stderr
    assert "null" in succeed("devices", by=run, **options)
    succeed("render", "hiss.wav", "-o", tmp_path / "out.wav", "--seconds", 1, by=run, **options)


def test_the_demo_is_music_with_its_own_tempo():
    assert wormway.analyze(demo.demo_file()).bpm == pytest.approx(demo.BPM, rel=0.001)


def test_playing_a_snapshot_imports_no_analysis(tmp_path):
    signals.noise().save(saved := tmp_path / "noise.wormway")
    arguments = "play", saved, "--device", "null", "--osc-port", 0, "--seconds", 0.1
    imports = run(*arguments, command=(sys.executable, "-X", "importtime", "-m", "wormway")).stderr
    assert "wormway.rt.callback" in imports
    for heavy in ("sklearn", "matplotlib", "soundfile", "wormway_analysis.pipeline.frames"):
        assert heavy not in imports


def test_a_tempo_that_is_given_belongs_to_the_first_source_alone(folder, tmp_path):
    second = "--set", "2/load=hiss.wav", "--set", "2/mode=loop", "--set", "2/end=0.3"
    words = "hiss.wav", "-o", tmp_path / "out.wav", "--seconds", 3, "--trace", tmp_path / "trace"
    succeed(
        "render", *words, "--bpm", 100, "--mode", "loop", "--set", "end=0.3", *second, cwd=folder
    )
    jumps = map(json.loads, (tmp_path / "trace").read_text().splitlines())
    beats = {jump["player"]: (jump["from"] - jump["position"]) / 0.6 for jump in jumps}
    assert beats[1] == pytest.approx(round(beats[1])) and beats[2] != pytest.approx(round(beats[2]))
