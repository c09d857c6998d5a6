"""What a new user does first."""

import json
import re
import shutil
import urllib.parse
import urllib.request
from pathlib import Path

import numpy as np
import pytest
import soundfile

import wormway
from tests.installed import WORMWAY
from tests.support.paths import ROOT
from tests.support.processes import PATIENCE, playing, run
from tests.support.shared import shared

SOURCES = ["formats/mp3_joined.mp3", "audio/breakbeat.flac"]
NULL = "--device", "null", "--web-port", 0


def output_of(*words):
    done = run(*words, command=WORMWAY)
    assert done.returncode == 0, done.stderr
    return done.stdout


def assert_sounds_like(audio, source):
    """It goes on to the end, at about the source's level."""
    level = soundfile.read(source)[0].std()
    assert all(level / 4 < half.std() < level * 2 for half in np.array_split(audio, 2))


@pytest.fixture(params=SOURCES)
def source(request):
    original = shared(request.param)
    return Path(shutil.copyfile(original, f"Bjørn's 太鼓{original.suffix}"))


def test_it_is_the_wheel_that_is_tested():
    assert not Path(wormway.__file__).is_relative_to(ROOT)


def test_a_recording_is_analysed_and_rendered(source):
    facts = json.loads(output_of("info", source, "--json"))
    assert facts["sample_rate"] == 44_100 and facts["links"] > 0
    assert source.name in output_of("info", source)
    output_of("render", source, "-o", "Straße.flac", "--seconds", 6, "--seed", 1)
    audio, rate = soundfile.read("Straße.flac")
    assert len(audio) == 6 * rate
    assert_sounds_like(audio, source)


def test_a_recording_plays_while_osc_changes_the_mode(source):
    words = source, *NULL, "--record", "set.wav", "--log", "set.txt"
    with playing(*words, command=WORMWAY) as (process, client, _):
        client.send("notify", 1)
        client.let_play(1)
        client.send("mode", "oracle")
        client.expect("unit")  # of which a montage has none
        assert client.get("mode") == ["oracle"]
        client.let_play(2)
        client.send("quit")
        assert process.wait(PATIENCE) == 0
    played = soundfile.read("set.wav")[0]
    assert_sounds_like(played, source)
    assert_sounds_like(played[-96_000:], source)
    assert "/wormway/mode oracle" in Path("set.txt").read_text(encoding="utf-8")


def test_the_demo_plays_and_the_page_is_served():
    opener = urllib.request.build_opener(urllib.request.ProxyHandler({}))
    opener.addheaders = [("Accept", "text/html")]
    with playing(*NULL, command=WORMWAY) as (process, client, said):
        address = re.search(r"http://\S+", said)[0]
        html = opener.open(address, timeout=PATIENCE).read().decode()
        parts = re.findall(r'(?:src|href)="(?!data:)([^"#]+)"', html)
        assert any(part.endswith(".js") for part in parts)
        for part in parts:
            assert opener.open(urllib.parse.urljoin(address, part), timeout=PATIENCE).read()
        client.let_play(0.5)
        assert client.status()["voices"] > 0
        client.send("quit")
        assert process.wait(PATIENCE) == 0


def test_the_clients_are_written():
    output_of("clients", "clients")
    assert {".sc", ".schelp", ".pd", ".maxpat"} <= {path.suffix for path in Path().rglob("*")}
