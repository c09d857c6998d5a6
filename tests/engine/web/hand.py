"""Someone who works the page in one way only: with a mouse, by touch or by keyboard."""

import json
import time

from tests.support.processes import PATIENCE

_NAMED = """[...document.querySelectorAll("button, summary, input, select, a, [tabindex]")].find(
    (e) => e.checkVisibility() && e.ariaBusy !== "true" &&
      (e.ariaLabel ?? e.labels?.[0]?.firstChild.textContent ?? e.textContent).trim() === %s)"""
_PLACE = """((e) => {
    if (!e) return;
    e.scrollIntoView({ block: "center", inline: "nearest" });
    const before = JSON.stringify(e.getBoundingClientRect());
    return new Promise((done) => setTimeout(() => requestAnimationFrame(() => {
        const box = e.getBoundingClientRect();
        const [x, y] = [box.x + box.width / 2, box.y + box.height / 2];
        const top = document.elementFromPoint(x, y);
        const isFree = e.contains(top) || top === e.closest(".learnable");
        done(isFree && before === JSON.stringify(box) && [x, y, box.width]);
    }), 100));
})(%s)"""
_KEEP_SHUT = """void (document.querySelector("input[type=file]").onclick = (event) => {
    event.preventDefault();
    window.wasAsked = true;
})"""
_KEY_STEPS = 320  # across a picture, with Alt


class Hand:
    def __init__(self, browser, way, osc):
        self.browser, self.way, self.osc = browser, way, osc

    def until(self, is_so):
        deadline = time.monotonic() + PATIENCE
        while not (result := is_so()):
            assert time.monotonic() < deadline, self.browser.run("notices.innerText")
            assert not self.browser.complaints
            time.sleep(0.04)
        return result

    def sees(self, text):
        self.until(lambda: text in self.browser.run("document.body.innerText"))

    def of(self, name, what):
        return self.browser.run(f"{_NAMED % json.dumps(name)}?.{what}")

    def is_lit(self, name):
        return self.of(name, "ariaPressed") == "true"

    def comes_to(self, name, *values):
        self.until(lambda: self.osc.get(name) == list(values))

    def reach(self, name):
        """Its middle and its width, once it is still and nothing covers it."""
        place = self.until(lambda: self.browser.run(_PLACE % (_NAMED % json.dumps(name))))
        if self.way == "keyboard":
            assert self.of(name, "tabIndex") >= 0
            self.of(name, "focus()")
        return place

    def press(self, name, times=1, pause=0.0):
        x, y, _ = self.reach(name)
        for _ in range(times):
            if self.way == "keyboard":
                self.browser.keys(["Enter"])
            else:
                self.browser.stroke(self.way, [(x, y)])
            time.sleep(pause)

    def load(self, path):
        """The system's own dialog is outside the page, so it is kept shut."""
        self.browser.run(_KEEP_SHUT)
        self.press("Load")
        self.until(lambda: self.browser.run("window.wasAsked"))
        self.browser.pick(path)

    def type(self, name, text):
        (self.reach if self.way == "keyboard" else self.press)(name)
        self.until(lambda: self.of(name, "matches(':focus')"))
        self.browser.keys("a", "Control")
        self.browser.keys(text)

    def choose(self, name, text):
        """By its first letters, since a menu's own list is outside the page."""
        self.reach(name)
        self.of(name, "focus()")
        self.browser.keys(text)

    def drag(self, name, share):
        """From the middle to the right."""
        x, y, width = self.reach(name)
        if self.way == "keyboard":
            self.browser.keys(["ArrowRight"] * round(share * _KEY_STEPS), "Shift", "Alt")
        else:
            self.browser.stroke(self.way, [(x + n / 4 * share * width, y) for n in range(5)])

    def fits(self):
        return self.browser.run("document.documentElement.scrollWidth <= innerWidth")
