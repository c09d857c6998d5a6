"""Zeroconf, with a stand-in for its responder, since no test may send to a network."""

import json
import queue
import urllib.error
import urllib.request

import pytest
import zeroconf

import wormway
from tests.support import signals
from tests.support.processes import PATIENCE
from wormway.web.discovery import announcing


@pytest.fixture
def services(monkeypatch):
    said = queue.Queue()

    class Responder:
        def __init__(self, interfaces):
            said.put(interfaces)

        def __enter__(self):
            return self

        def __exit__(self, *_):
            said.put("goodbye")

        def register_service(self, service, allow_name_change):
            said.put(service)

    monkeypatch.setattr(zeroconf, "Zeroconf", Responder)
    return said


def test_a_controller_that_finds_the_service_can_read_the_tree_and_nothing_else(services):
    with wormway.play(signals.drums(), device="null", osc_port=0, web_port=0) as engine:
        assert services.empty()  # on loopback
        with announcing("127.0.0.1", 7001, engine._host):
            interfaces, query, osc = (services.get(timeout=PATIENCE) for _ in range(3))
            assert interfaces == query.parsed_addresses() == ["127.0.0.1"] and not query.properties
            assert (query.type, osc.type, osc.port) == (
                "_oscjson._tcp.local.",
                "_osc._udp.local.",
                7001,
            )

            def fetch(path, **headers):
                request = urllib.request.Request(
                    f"http://127.0.0.1:{query.port}{path}", None, headers
                )
                with urllib.request.build_opener(urllib.request.ProxyHandler({})).open(
                    request
                ) as answer:
                    return json.load(answer)

            info = fetch("/?HOST_INFO")
            assert info["OSC_PORT"] == 7001 and not info["EXTENSIONS"]["LISTEN"]
            assert fetch("/wormway/mode?VALUE") == {"VALUE": ["montage"]}
            for path, headers in [("/page/control", {}), ("/", {"Host": "elsewhere.example"})]:
                with pytest.raises(urllib.error.HTTPError, match=r"40[34]"):
                    fetch(path, **headers)
        assert services.get_nowait() == "goodbye"
