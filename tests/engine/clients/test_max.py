"""Max can't run here, so its patches are checked for structure."""

import itertools
import json
import re

import pytest

from wormway.clients import max_msp
from wormway.features.registry import BUILT_IN
from wormway.modes.registry import MODES
from wormway.namespace.routes import route_of
from wormway.namespace.table import ENGINE_PARAMETERS, PLAYER_PARAMETERS

FILES = {name: json.loads(text)["patcher"] for name, text in max_msp.files(9000).items()}
HELP = FILES["wormway.maxhelp"]
PAGES = {b["box"]["text"][2:]: b["box"]["patcher"] for b in HELP["boxes"] if "patcher" in b["box"]}
EVERY_PATCHER = pytest.mark.parametrize("name", [*FILES, *PAGES])


def boxes_of(patcher):
    return {each["box"]["id"]: each["box"] for each in patcher["boxes"]}


def paths_from(patcher, start):
    """The texts along each way from a box to one that ends it."""
    boxes, lines = boxes_of(patcher), [line["patchline"] for line in patcher["lines"]]

    def walk(at):
        text = boxes[at].get("text", boxes[at]["maxclass"])
        onward = [line["destination"][0] for line in lines if line["source"][0] == at]
        return [[text, *rest] for each in onward for rest in walk(each)] or [[text]]

    return walk(start)


@EVERY_PATCHER
def test_every_cord_joins_ports_that_exist_and_no_object_is_loose(name):
    patcher = (FILES | PAGES)[name]
    boxes, joined = boxes_of(patcher), set()
    assert len(boxes) == len(patcher["boxes"])
    for line in patcher["lines"]:
        (source, outlet), (sink, inlet) = (line["patchline"][e] for e in ("source", "destination"))
        assert outlet < boxes[source]["numoutlets"] and inlet < boxes[sink]["numinlets"]
        joined |= {source, sink}
    assert joined == {key for key, box in boxes.items() if box["numinlets"] + box["numoutlets"]} - {
        key for key, box in boxes.items() if box["maxclass"] == "comment"
    }


@EVERY_PATCHER
def test_nothing_on_show_overlaps(name):
    boxes = boxes_of((FILES | PAGES)[name]).values()
    rects = [box["patching_rect"] for box in boxes if not box.get("hidden")]
    for (x, y, w, h), (x2, y2, w2, h2) in itertools.combinations(rects, 2):
        assert x + w <= x2 or x2 + w2 <= x or y + h <= y2 or y2 + h2 <= y


def test_the_controls_send_everything_in_the_table_and_nothing_else():
    sent = {}
    for name, page in PAGES.items():
        shown = [key for key, box in boxes_of(page).items() if not box.get("hidden")]
        paths = [path for key in shown for path in paths_from(page, key) if len(path) > 1]
        assert {path[-1] for path in paths} == {"s wormway.help.to"}
        sent[name] = {path[-2].removeprefix("prepend ").split()[0] for path in paths}
    for name, mode in MODES.items():
        assert sent[name] == {"mode", *(parameter.name for parameter in mode.parameters)}
    table = {*PLAYER_PARAMETERS, *ENGINE_PARAMETERS, *BUILT_IN.commands}
    assert set().union(*sent.values()) == table


def test_a_reply_moves_a_control_only_by_set_so_it_is_not_sent_back():
    for page in PAGES.values():
        starts = [key for key, box in boxes_of(page).items() if box.get("text", "")[:2] == "r "]
        paths = [path for key in starts for path in paths_from(page, key)]
        assert paths and all(any(re.match("(prepend )?set", text) for text in p) for p in paths)


def test_the_examples_are_addresses():
    messages = [
        box["text"]
        for box in boxes_of(HELP).values()
        if box["maxclass"] == "message" and box.get("text", "play") != "play"
    ]
    assert len(messages) > len(MODES)
    for message in ", ".join(messages).split(", "):
        assert route_of(message.split()[0], BUILT_IN).addresses


def test_the_abstraction_sends_to_the_engine_and_listens_where_it_says():
    patcher = FILES["wormway.maxpat"]
    (inlet,) = (key for key, box in boxes_of(patcher).items() if box["maxclass"] == "inlet")
    tails = {tuple(path[-2:]) for path in paths_from(patcher, inlet)}
    send = "udpsend 127.0.0.1 9000"
    assert tails >= {("/wormway/reply 9001", send), ("route _", send), ("route _", "outlet")}
    assert "udpreceive 9001" in [box.get("text") for box in boxes_of(patcher).values()]
