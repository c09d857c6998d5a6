"""Someone at the page, with an OSC client beside them to see what the engine does."""

import contextlib
import time

import pytest

from tests.support.processes import PATIENCE, Client

OVERHEAR = """() => {
    const start = (window.realStart ??= AudioBufferSourceNode.prototype.start);
    window.played = [];
    AudioBufferSourceNode.prototype.start = function (when) {
        played.push({ when, came: performance.now() / 1000, seconds: this.buffer.duration,
                      peak: this.buffer.getChannelData(0).reduce((a, b) => Math.max(a, b)) });
        start.call(this, when);
    };
}"""


class Player:
    def __init__(self, page, url, osc, folder):
        self.page, self.url, self.osc, self.folder = page, url, osc, folder
        self.complaints = []
        page.set_default_timeout(PATIENCE * 1000)
        page.on("console", lambda line: line.type == "error" and self.complaints.append(line.text))
        page.on("pageerror", self.complaints.append)
        page.goto(url)

    def button(self, name):
        return self.page.get_by_role("button", name=name, exact=True)

    def pane(self, name):
        """Once it is drawn."""
        pane = self.page.locator(f".pane[aria-label={name}][aria-busy=false]")
        pane.wait_for()
        return pane

    def mode(self, name, surface, **settings):
        for setting, value in {"start": 0, "end": 1, "in_units": "all", **settings}.items():
            self.osc.send(setting, value)
        self.button(name).click()
        self.page.locator(f"#modes [aria-pressed=true]:not(.waiting):text-is('{name}')").wait_for()
        return self.pane(surface)

    def point(self, pane, x, y):
        """At shares of its width and height, from the top left."""
        box = pane.bounding_box()
        return box["x"] + x * box["width"], box["y"] + y * box["height"]

    def drag(self, pane, origin, goal):
        self.page.mouse.move(*self.point(pane, *origin))
        self.page.mouse.down()
        self.page.mouse.move(*self.point(pane, *goal), steps=2)
        self.page.mouse.up()

    def picture(self, pane, layer=0):
        """The still layer, or the live one."""
        return pane.locator("canvas").nth(layer).evaluate("canvas => canvas.toDataURL()")

    def until(self, is_so):
        deadline = time.monotonic() + PATIENCE
        while not (result := is_so()):
            assert time.monotonic() < deadline and not self.complaints, self.complaints
            self.page.wait_for_timeout(20)
        return result

    def comes_to(self, name, *values, within=1e-6):
        self.until(lambda: self.osc.get(name) == pytest.approx(list(values), abs=within))

    @contextlib.contextmanager
    def overhearing(self):
        with contextlib.closing(Client(self.osc.engine[1])) as client:
            client.send("notify", 1)
            client.status()
            yield client
            client.send("notify", 0)

    def hears(self, client, name, is_wanted, times=1):
        """So many in a row."""
        deadline, count = time.monotonic() + PATIENCE, 0
        while count < times:
            count = count + 1 if is_wanted(*client.expect(name)) else 0
            assert time.monotonic() < deadline
