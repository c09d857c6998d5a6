import asyncio
import contextlib
import http.client
import json
import os
import re
import socket
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from urllib.parse import urlsplit

import aiohttp
import pytest
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import build_msg

import wormway
from tests.support import signals
from tests.support.processes import PATIENCE, Client, write
from wormway.control.callers import Caller
from wormway.features.registry import BUILT_IN
from wormway.namespace.addresses import all_addresses, resolve
from wormway.web import drops
from wormway.web import port as doors
from wormway.web.port import WebPort
from wormway.web.serving import serving_page
from wormway_analysis.base.errors import WormwayError


@pytest.fixture(scope="module")
def engine():
    with wormway.play(signals.noise(), device="null", osc_port=0, web_port=0) as engine:
        yield engine


def fetch(url, path, **headers):
    host = urlsplit(url).netloc
    with contextlib.closing(http.client.HTTPConnection(host, timeout=PATIENCE)) as connection:
        connection.request("GET", path, headers=headers)
        response = connection.getresponse()
        body = response.read()
        is_json = "json" in response.headers.get("Content-Type", "")
        return response.status, json.loads(body) if is_json else body


def run_aside(coroutine):
    """Playwright may have a loop running on this thread."""
    with ThreadPoolExecutor() as thread:
        thread.submit(asyncio.run, coroutine).result()


def methods(node):
    if "TYPE" in node:
        yield node
    for name, child in node.get("CONTENTS", {}).items():
        assert child["FULL_PATH"] == f"{node['FULL_PATH'].rstrip('/')}/{name}"
        yield from methods(child)


def test_the_tree_holds_the_whole_table(engine):
    paths = {node["FULL_PATH"] for node in methods(fetch(engine.url, "/")[1])}
    paths = {path.removesuffix("/value") for path in paths}
    assert paths == {"/wormway/" + "/".join(name) for name in all_addresses(BUILT_IN)}


def test_a_client_that_takes_contents_for_a_group_reaches_the_whole_table(engine):
    leaves = [node for node in methods(fetch(engine.url, "/")[1]) if "CONTENTS" not in node]
    reached = {resolve(node["FULL_PATH"].removeprefix("/wormway/"), BUILT_IN) for node in leaves}
    assert reached == set(all_addresses(BUILT_IN).values())
    engine.set("bus4/chorus/value", 0.25)
    assert engine.get("bus4/chorus") == 0.25
    assert fetch(engine.url, "/wormway/bus4/chorus/value?VALUE") == (200, {"VALUE": [0.25]})


def test_every_value_has_its_declared_type_and_can_be_sent_back(engine):
    for node in methods(fetch(engine.url, "/wormway/2")[1]):
        if node["ACCESS"] == 3:
            typed = node["OVERLOADS"][0] if node["VALUE"] == [None] else node
            (value,), name = typed["VALUE"], node["FULL_PATH"].removeprefix("/wormway/")
            assert type(value) is {"f": float, "i": int, "s": str}[typed["TYPE"]], name
            if name != "2/play":  # which would lend it a source
                before = engine.get(name)
                engine.set(name, value)
                assert engine.get(name) == before


def test_attributes_are_answered_one_by_one(engine):
    engine.set("3/gain", -6)
    assert fetch(engine.url, "/wormway/3/gain?VALUE") == (200, {"VALUE": [-6.0]})
    assert fetch(engine.url, "/wormway/gain?RANGE")[1] == {"RANGE": [{"MIN": -120, "MAX": 24}]}
    assert "grain" in fetch(engine.url, "/wormway/mode?RANGE")[1]["RANGE"][0]["VALS"]
    assert fetch(engine.url, "/wormway/seek?ACCESS")[1] == {"ACCESS": 2}
    assert fetch(engine.url, "/wormway/seek?VALUE")[0] == 204
    assert fetch(engine.url, "/wormway/seek?COLOUR")[0] == 400
    assert fetch(engine.url, "/wormway/17/gain")[0] == 404


def test_a_listener_hears_osc_until_it_ignores(engine):
    info = fetch(engine.url, "/?HOST_INFO")[1]
    assert info["EXTENSIONS"]["LISTEN"] and info["OSC_TRANSPORT"] == "UDP"

    async def talk(client):
        async with aiohttp.ClientSession() as state, state.ws_connect(engine.url) as stream:

            async def next_message():
                message = OscMessage(await stream.receive_bytes(timeout=PATIENCE))
                return message.address, message.params

            await stream.send_str("not JSON")
            for path in ("/wormway/pan", "/wormway/1/speed"):
                await stream.send_json({"COMMAND": "LISTEN", "DATA": path})
            await stream.send_bytes(build_msg("/wormway/speed", 2.0).dgram)
            assert await next_message() == ("/wormway/1/speed", [2.0])
            client.send("pan", 0.5)
            assert await next_message() == ("/wormway/pan", [0.5])
            await stream.send_json({"COMMAND": "IGNORE", "DATA": "/wormway/pan"})
            for name, value in (("pan", 0.25), ("speed", 1.0)):
                await stream.send_bytes(build_msg(f"/wormway/{name}", value).dgram)
            assert await next_message() == ("/wormway/1/speed", [1.0])
            await stream.send_bytes(b"/wormway/pan\0\0\0\0,f\0\0")
            assert (await next_message())[0] == "/wormway/error"

    with contextlib.closing(Client(info["OSC_PORT"])) as client:
        run_aside(talk(client))


@pytest.mark.parametrize(
    "headers",
    [
        {"Host": "elsewhere.example"},
        {"Host": "localhost.elsewhere.example"},
        {"Host": "["},
        {"Origin": "http://elsewhere.example"},
        {"Origin": "http://127.0.0.1:1"},
        {"Origin": "null"},
    ],
    ids=str,
)
def test_a_foreign_host_or_origin_is_refused(engine, headers):
    assert fetch(engine.url, "/?HOST_INFO", Origin=engine.url.rstrip("/"))[0] == 200
    assert fetch(engine.url, "/?HOST_INFO", **headers)[0] == 403
    assert fetch(engine.url, "/", Upgrade="websocket", Connection="Upgrade", **headers)[0] == 403


def test_a_browser_gets_the_page_at_the_root(engine):
    assert b"<title>Wormway" in fetch(engine.url, "/", Accept="text/html,*/*")[1]
    assert b"<title>Wormway" in fetch(engine.url, "/?HTML")[1]
    assert fetch(engine.url, "/page/../site.py")[0] in (403, 404)


def test_beyond_loopback_everything_needs_the_token(engine):
    with (
        contextlib.closing(WebPort("0.0.0.0", 0)) as page_port,
        serving_page(page_port, engine._host, Caller.paths, None),
    ):
        url, token = f"http://127.0.0.1:{page_port.number}", page_port.url.partition("?token=")[2]
        for path in ("/", "/?HTML", "/page/main.js", "/page/control", "/?token=wrong"):
            assert fetch(url, path)[0] == 403
        assert fetch(url, f"/?HOST_INFO&token={token}")[0] == 200
        assert fetch(url, "/page/main.js", Cookie=f"wormway-{page_port.number}={token}")[0] == 200
        assert fetch(url, f"/?token={token}", Host="elsewhere.example")[0] == 403


def test_a_page_that_stops_reading_holds_nothing_up_and_then_has_the_latest(engine):
    long_name, rounds = "x" * 1_000_000, 30  # more than the sockets' buffers hold
    info = fetch(engine.url, "/?HOST_INFO")[1]

    async def stall(client):
        async with (
            aiohttp.ClientSession() as state,
            state.ws_connect(f"{engine.url}page/control") as stream,
        ):
            await stream.receive_json(timeout=PATIENCE)
            client.send("notify", 1)
            for turn in range(rounds):  # nothing is awaited, so nothing is read
                engine.set("4/target", long_name if turn < rounds - 1 else "player 7")
                client.expect("position")  # which the tick sends
            seen = []
            while seen[-1:] != ["player 7"]:
                values = (await stream.receive_json(timeout=PATIENCE))["values"]
                seen += [values["4/target"]] if "4/target" in values else []
            assert len(seen) < rounds

    with contextlib.closing(Client(info["OSC_PORT"])) as client:
        run_aside(stall(client))


def test_dropped_files_are_bounded_but_one_that_plays_is_kept(tmp_path, monkeypatch):
    sound = write(tmp_path / "a.wav", signals.band_noise(200, 900, 0.5)).read_bytes()
    (kept := tmp_path / "dropped").mkdir()
    (kept / "my own").mkdir()
    monkeypatch.setenv("WORMWAY_CACHE", str(tmp_path))
    monkeypatch.setattr(drops, "LARGEST_DROP", len(sound))
    monkeypatch.setattr(drops, "_MOST_KEPT", len(sound) + 250)

    def drop(name, content):
        with contextlib.closing(http.client.HTTPConnection(urlsplit(engine.url).netloc)) as link:
            link.request("POST", f"/page/drop?name={name}", content)
            return json.load(link.getresponse())

    with wormway.play(signals.noise(), device="null", web_port=0) as engine:
        engine.load(drop("playing.wav", sound)["path"])
        for turn in (1, 2, 3):
            path = Path(drop(f"../{turn}.wav", bytes([turn]) * 100)["path"])
            os.utime(path.parent, (0, path.stat().st_mtime + turn))
        assert "big.wav is over" in drop("big.wav", sound + b"!")["failure"]
    assert {path.name for path in kept.glob("*/*")} == {"playing.wav", "_2.wav", "_3.wav"}
    assert len(list(kept.iterdir())) == 4


def test_a_busy_default_port_gives_way_but_a_named_one_is_an_error(monkeypatch):
    with socket.create_server(("127.0.0.1", 0)) as holder:
        taken = holder.getsockname()[1]
        monkeypatch.setattr(doors, "DEFAULT_WEB_PORT", taken)
        with contextlib.closing(WebPort("127.0.0.1")) as page_port:
            assert page_port.number != taken and re.fullmatch(
                r"http://127.0.0.1:\d+/", page_port.url
            )
        with pytest.raises(WormwayError, match=f"{taken} is in use"):
            WebPort("127.0.0.1", taken)
