"""Chromium and Firefox behind the same few calls. The browser itself makes the input events."""

import contextlib
import itertools
import json
import re
import shutil
import subprocess
import time

import pytest

from tests.support.processes import PATIENCE

HEIGHT = 800
_PICKER = "input[type=file]"
_WEBDRIVER_KEYS = {
    "Enter": "\ue007",
    "Shift": "\ue008",
    "Control": "\ue009",
    "Alt": "\ue00a",
    "ArrowRight": "\ue014",
}


class Chromium:
    def __init__(self, context):
        self._page, self.complaints = context.new_page(), []
        self._page.on("pageerror", self.complaints.append)
        self._devtools = context.new_cdp_session(self._page)

    def open(self, url, width):
        self._page.set_viewport_size({"width": width, "height": HEIGHT})
        self._page.goto(url)

    def run(self, script):
        return self._page.evaluate(script)

    def pick(self, path):
        self._page.set_input_files(_PICKER, path)

    def stroke(self, kind, points):
        if kind == "touch":
            steps = [("touchStart", points[:1]), *(("touchMove", [p]) for p in points[1:])]
            for step, fingers in [*steps, ("touchEnd", [])]:
                touch = {"type": step, "touchPoints": [{"x": x, "y": y} for x, y in fingers]}
                self._devtools.send("Input.dispatchTouchEvent", touch)
            return
        self._page.mouse.move(*points[0])
        self._page.mouse.down()
        for point in points[1:]:
            self._page.mouse.move(*point)
        self._page.mouse.up()

    def keys(self, keys, *held):
        for key in held:
            self._page.keyboard.down(key)
        for key in keys:
            self._page.keyboard.press(key)
        for key in held:
            self._page.keyboard.up(key)


class Firefox:
    """By WebDriver BiDi, since Playwright drives only its own build of Firefox."""

    def __init__(self, socket):
        self._socket, self._numbers, self.complaints = socket, itertools.count(), []
        self._ask("session.new", capabilities={})
        self._ask("session.subscribe", events=["log.entryAdded"])
        self._tab = {"context": self._ask("browsingContext.create", type="tab")["context"]}

    def _ask(self, method, **params):
        self._socket.send(
            json.dumps({"id": next(self._numbers), "method": method, "params": params})
        )
        while (reply := json.loads(self._socket.recv()))["type"] == "event":
            if reply["params"]["type"] == "javascript" and reply["params"]["level"] == "error":
                self.complaints.append(reply["params"]["text"])
        assert reply["type"] == "success", reply
        return reply["result"]

    def open(self, url, width):
        size = {"width": width, "height": HEIGHT}
        self._ask("browsingContext.setViewport", viewport=size, **self._tab)
        self._ask("browsingContext.navigate", url=url, wait="complete", **self._tab)

    def run(self, script):
        text = f"(async () => JSON.stringify(await ({script}) ?? null))()"
        reply = self._ask("script.evaluate", expression=text, target=self._tab, awaitPromise=True)
        assert reply["type"] == "success", reply
        return json.loads(reply["result"]["value"])

    def pick(self, path):
        locator = {"type": "css", "value": _PICKER}
        (field,) = self._ask("browsingContext.locateNodes", locator=locator, **self._tab)["nodes"]
        element = {"sharedId": field["sharedId"]}
        self._ask("input.setFiles", element=element, files=[str(path)], **self._tab)

    def stroke(self, kind, points):
        first, *others = ({"type": "pointerMove", "x": round(x), "y": round(y)} for x, y in points)
        down, up = ({"type": name, "button": 0} for name in ("pointerDown", "pointerUp"))
        pointer = {"type": "pointer", "id": kind, "parameters": {"pointerType": kind}}
        self._act(pointer | {"actions": [first, down, *others, up]})

    def keys(self, keys, *held):
        steps = [(way, key) for key in keys for way in ("keyDown", "keyUp")]
        steps = [*(("keyDown", key) for key in held), *steps, *(("keyUp", key) for key in held)]
        actions = [{"type": way, "value": _WEBDRIVER_KEYS.get(key, key)} for way, key in steps]
        self._act({"type": "key", "id": "keyboard", "actions": actions})

    def _act(self, source):
        self._ask("input.performActions", actions=[source], **self._tab)


@contextlib.contextmanager
def firefox(folder):
    websocket = pytest.importorskip("websocket")
    if not (program := shutil.which("firefox-esr")):
        pytest.skip("needs firefox-esr")
    (folder / "user.js").write_text('user_pref("ui.prefersReducedMotion", 1);')  # fewer frames
    words = [program, "--headless", "--no-remote", "--profile", folder, "--remote-debugging-port=0"]
    log, deadline = folder / "log", time.monotonic() + PATIENCE
    with log.open("w") as file, subprocess.Popen(words, stdout=file, stderr=file) as process:
        try:
            while not (url := re.search(r"ws://\S+(?=\n)", log.read_text())):
                assert time.monotonic() < deadline, log.read_text()
                time.sleep(0.05)
            socket = websocket.create_connection(
                f"{url[0]}/session", PATIENCE, suppress_origin=True
            )
            with contextlib.closing(socket):
                yield Firefox(socket)
        finally:
            process.terminate()
