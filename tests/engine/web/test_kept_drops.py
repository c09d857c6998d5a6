"""A dropped file stays while anything names it."""

import contextlib
import http.client
import json
from pathlib import Path
from urllib.parse import urlsplit

import pytest

import wormway
from tests.support import processes, signals
from wormway.files import dropped
from wormway.files.documents import write_text
from wormway.web import drops
from wormway_analysis.sources.cache import clear_cache


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    monkeypatch.setenv("WORMWAY_CACHE", str(tmp_path / "cache"))
    monkeypatch.setattr(drops, "_MOST_KEPT", 0)
    Path("sets").mkdir()


def new_engine():
    return wormway.play(signals.noise(), device="null", web_port=0)


def drop(engine, name, content=None):
    with contextlib.closing(http.client.HTTPConnection(urlsplit(engine.url).netloc)) as link:
        link.request("POST", f"/page/drop?name={name}", content or name.encode())
        return Path(json.load(link.getresponse())["path"])


def test_what_a_preset_names_outlasts_a_restart_a_cleared_cache_and_a_move():
    sound = processes.write(Path("a.wav"), signals.band_noise(200, 900, 0.5)).read_bytes()
    with new_engine() as engine:
        engine.load(named := drop(engine, "named.wav", sound))
        engine.send("preset/save", "sets/a")
        loose = drop(engine, "loose")
    clear_cache()
    Path("sets").rename("moved")
    with new_engine() as engine:
        drop(engine, "more")
        engine.send("preset/recall", "moved/a")
    assert named.read_bytes() == sound and not loose.exists()


def test_a_file_goes_once_the_state_no_longer_names_it_but_not_while_a_copy_does():
    with new_engine() as engine:
        paths = []
        for name in ("first", "second", "third"):
            paths.append(drop(engine, name))
            write_text(Path("sets/state.toml"), f"source = '{paths[-1]}'")
            Path("copy.toml").write_text(f"source = '{paths[0]}'")
        drop(engine, "more")
    assert [path.exists() for path in paths] == [True, False, True]


def test_by_default_they_lie_outside_the_cache(tmp_path, monkeypatch):
    monkeypatch.delenv("WORMWAY_CACHE")
    monkeypatch.setattr(dropped.platformdirs, "user_data_path", lambda *_, **__: tmp_path / "data")
    assert dropped.dropped_folder() == tmp_path / "data" / "dropped"
