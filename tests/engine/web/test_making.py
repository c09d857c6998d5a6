"""The page's jobs, asked for over HTTP."""

import contextlib
import io
import json
import re
import urllib.error
import urllib.request

import numpy as np
import pytest
import soundfile

import wormway
from tests.support import songs
from tests.support.processes import PATIENCE, run_here, write

CUE = {"length": "0:16", "editList": "txt"}


@pytest.fixture(scope="module")
def song(tmp_path_factory):
    audio = songs.song("ABAB", {"A": 4, "B": 4}).audio.T
    return write(tmp_path_factory.mktemp("making") / "-a song.wav", audio, songs.RATE)


@pytest.fixture(scope="module")
def engine(song):
    with (
        contextlib.chdir(song.parent),
        wormway.play(song.name, device="null", web_port=0, block=4096) as engine,
    ):
        yield engine


def get(engine, path, order=None):
    body = order and json.dumps(order).encode()
    with urllib.request.urlopen(f"{engine.url}page/{path}", body, PATIENCE) as reply:
        return reply.read()


def make(engine, kind, order, player=1):
    return [json.loads(line) for line in get(engine, f"make/{player}/{kind}", order).splitlines()]


def test_a_cue_is_the_command_lines_and_only_its_files_are_served(engine, song):
    *progress, made = make(engine, "cue", CUE)
    assert progress and made["files"] == ["-a song-cue.wav", "-a song-cue.txt"]
    ours = io.BytesIO(get(engine, f"made/{made['job']}/-a%20song-cue.wav"))
    run_here("fit", song, "-o", song.parent / "cue.wav", "--seconds", 16, "--bits", 24)
    assert np.array_equal(soundfile.read(ours)[0], soundfile.read(song.parent / "cue.wav")[0])
    with pytest.raises(urllib.error.HTTPError, match="404"):
        get(engine, f"made/{made['job']}/.trace")


def test_an_edit_list_finds_a_song_that_was_named_from_the_current_folder(engine, song):
    made = make(engine, "cue", CUE | {"editList": "rpp"})[-1]
    assert str(song) in get(engine, f"made/{made['job']}/-a%20song-cue.rpp").decode()


@pytest.mark.parametrize(
    ("kind", "order", "player", "reason"),
    [
        ("cue", CUE | {"length": "half a minute"}, 1, "the length .* 3600 s"),
        ("cue", CUE | {"length": "2:00:00"}, 1, "3600"),
        ("cue", CUE | {"hits": [["soon", "3"]]}, 1, "the moment of the song"),
        ("cue", CUE | {"hits": [["5:00", "3"]]}, 1, "song .* 0 to 32 s"),
        ("cue", CUE | {"hits": [["5", "20"]]}, 1, "lands .* 0 to 16 s"),
        ("cue", CUE, 2, "no source"),
        ("loop", {"pick": 0}, 1, "the loop"),
    ],
)
def test_a_job_that_fails_says_why_with_no_path(engine, kind, order, player, reason):
    failure = make(engine, kind, order, player)[-1]["failure"]
    assert re.search(reason, failure) and not re.search(r"/|\.wormway|--", failure), failure
