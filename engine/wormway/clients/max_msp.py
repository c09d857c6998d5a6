"""The abstraction and the help patch for Max. They need no external."""

import json
import math
from typing import Any

from wormway.clients.controls import ClientName, Widget
from wormway.clients.help_patch import help_patch
from wormway.clients.patch import ENTRY, GAP, MARGIN, SLIDER, STEP, Box, Patcher
from wormway.control.callers import PREFIX

_VERSION = {"major": 8, "minor": 0, "revision": 0, "architecture": "x64", "modernui": 1}
_HIDDEN_X, _HIDDEN_COLUMN = 1300, 260  # the wiring lies to the right of the page
_CLASSES = {"object": "newobj", "subpatch": "newobj"}
_PORTS = {  # inlets and outlets
    "comment": (1, 0),
    "expr": (1, 1),
    "flonum": (1, 2),
    "inlet": (0, 1),
    "loadmess": (1, 1),
    "message": (2, 1),
    "number": (1, 2),
    "opendialog": (1, 2),
    "outlet": (1, 0),
    "patcherargs": (1, 2),
    "prepend": (1, 1),
    "print": (1, 0),
    "r": (0, 1),
    "regexp": (1, 5),
    "s": (1, 0),
    "slider": (1, 1),
    "sprintf": (1, 1),
    "subpatch": (0, 0),
    "textedit": (1, 4),
    "toggle": (1, 1),
    "udpreceive": (1, 1),
    "udpsend": (1, 0),
    "umenu": (1, 3),
    "wormway": (1, 1),
    "zl.join": (2, 2),
    "zl.nth": (2, 2),
}


def files(port: int) -> dict[str, str]:
    patches = {"wormway.maxpat": _abstraction(port), "wormway.maxhelp": help_patch(MaxPatch)}
    return {
        name: json.dumps({"patcher": _patcher(patch)}) + "\n" for name, patch in patches.items()
    }


class MaxPatch(Patcher):
    TO, SHOW = "wormway.help.to", "wormway.help.show"
    PASS, PREPEND, OPENS = "t l", "prepend", "Double-click"
    ARGUMENTS = "Attributes: the engine's @host and @port, and @reply, a free port for this object."

    def __init__(self) -> None:
        super().__init__()
        self._hidden_chains = 0

    def control(self, control: Widget, x: int, y: int) -> None:
        name, end = control.name, x + SLIDER + 2 * GAP + ENTRY
        onward = f"prepend {name}", f"s {self.TO}"
        if control.options:
            items = [item for option in control.options for item in (option, ",")][:-1]
            menu = self.add("umenu", "", x, y, end - x - GAP, items=items)
            self.connect(menu, self._hidden(*onward)[0], outlet=1)
            self._follow(control, "prepend setsymbol", menu)
            return
        if control.entry is ClientName.TEXT:
            text = self.add("textedit", "", x, y, end - x - GAP, keymode=1, lines=1, wordwrap=0)
            self.connect(text, self._hidden("route text", *onward)[0])
            if control.default or control.takes_a_file:
                self._follow(control, "prepend set", text)
        elif control.entry is not ClientName.NONE:
            self.connect(self._number(control, x, y), self._hidden(*onward)[0])
        x = x if control.entry is ClientName.NONE else end
        for label, message in control.buttons.items():
            x += self.button(label, message, x, y).width + GAP
        if control.takes_a_file:
            choose = self.box("[choose(", x, y)
            self.connect(choose, self._hidden("t b", "opendialog", *onward)[0])

    def button(self, label: str, message: str, x: int, y: int) -> Box:
        box = self.box(f"[{label}(", x, y)
        self.connect(box, self._hidden("t b", f"[{message}(", f"s {self.TO}")[0])
        return box

    def display(self, name: str, x: int, y: int, width: int) -> None:
        shown = self.add("message", "", x, y, width)
        self.connect(self._hidden(f"r {self.SHOW}", f"route {name}", "prepend set")[-1], shown)

    def _number(self, control: Widget, x: int, y: int) -> Box:
        if control.entry is ClientName.SWITCH:
            box = self.add("toggle", "", x + SLIDER + GAP, y, 22)
        else:
            kind, cast = ("number", int) if control.entry is ClientName.WHOLE else ("flonum", float)
            limits = {"minimum": cast(control.low), "maximum": cast(control.high)}
            box = self.add(kind, "", x + SLIDER + GAP, y, ENTRY, **limits)
        value = self._follow(control, "[set $1(", box)
        if control.has_slider:
            slider = self.add("slider", "", x, y, SLIDER, floatoutput=1, size=1.0)
            forth, back = _scales(control)
            self.connect(slider, scaled := self._hidden(forth)[0])
            self.connect(scaled, box)
            first, *_, last = self._hidden("[$1(", back, "prepend set")
            self.connect(value, first, outlet=len(control.words))
            self.connect(last, slider)
        return box

    def _follow(self, control: Widget, setter: str, box: Box) -> Box:
        """Keep a box up to date. Returns the route whose outlet after any words has the value."""
        words = [f"route {' '.join(control.words)}"] if control.words else []
        *_, value = self._hidden(f"r {self.SHOW}", f"route {control.name}", *words)
        self.connect(value, quiet := self._hidden(setter)[0], outlet=len(control.words))
        self.connect(quiet, box)
        if control.default:
            self._hidden(f"loadmess {control.name} {control.default}", f"s {self.SHOW}")
        return value

    def _hidden(self, *texts: str) -> list[Box]:
        row, column = divmod(self._hidden_chains, 7)
        self._hidden_chains += 1
        boxes = self.chain(_HIDDEN_X + column * _HIDDEN_COLUMN, MARGIN + row * 5 * STEP, *texts)
        for box in boxes:
            box.settings["hidden"] = 1
        return boxes


def _scales(control: Widget) -> tuple[str, str]:
    """From a slider's 0 to 1 to the range, and back."""
    if control.is_logarithmic:
        low, span = control.low, math.log(control.high / control.low)
        return f"expr {low:f} * exp($f1 * {span:f})", f"expr log($f1 / {low:f}) / {span:f}"
    low, span = control.low, control.high - control.low
    return f"expr $f1 * {span:f} + ({low:f})", f"expr ($f1 - ({low:f})) / {span:f}"


def _abstraction(port: int) -> MaxPatch:
    patch, reply = MaxPatch(), port + 1 if port < 65_535 else port - 1
    patch.comment("Sends NAME ARGUMENTS to a Wormway engine. See its help patch.", MARGIN, MARGIN)
    inlet = patch.add("inlet", "", MARGIN, 56, 30, comment="NAME ARGUMENTS", index=1)
    attributes = patch.box(f"patcherargs @host 127.0.0.1 @port {port} @reply {reply}", 120, 60)
    route = patch.box("route host port reply done", MARGIN, 110)
    send = patch.box(f"udpsend 127.0.0.1 {port}", MARGIN, 530)
    patch.connect(inlet, route)
    patch.connect(attributes, route, outlet=1)
    for outlet, name in enumerate(("host", "port")):
        setter = patch.box(f"prepend {name}", MARGIN + 30 * outlet, 200 - STEP * outlet)
        patch.connect(route, setter, outlet=outlet)
        patch.connect(setter, send)

    patch.comment("udpsend can't listen, so each message says where replies go.", 400, 110, 32)
    order = patch.box("t l b", 190, 166)
    retarget, where = patch.chain(400, 166, f"[set {PREFIX}reply $1(", f"[{PREFIX}reply {reply}(")
    first, last = _renaming(patch, 190, 240, f"sprintf {PREFIX}%s")
    patch.connect(route, order, outlet=4)
    patch.connect(route, retarget, outlet=2)
    patch.connect(order, where, outlet=1)
    patch.connect(order, first)
    patch.connect(where, send)
    patch.connect(last, send)

    listen, receive = patch.chain(660, 166, "prepend port", f"udpreceive {reply}")
    first, last = _renaming(patch, 660, 240, f"regexp ^{PREFIX}(.+)", outlet=1)
    errors, _ = patch.chain(730, 500, "route error", "print wormway")
    patch.connect(route, listen, outlet=2)
    patch.connect(receive, first)
    patch.connect(last, patch.add("outlet", "", 660, 530, 30, comment="replies", index=1))
    patch.connect(last, errors)
    return patch


def _renaming(patch: MaxPatch, x: int, y: int, rename: str, outlet: int = 0) -> tuple[Box, Box]:
    """Change a message's first word. Lists start with _, or zl could take `mode` as its own."""
    first, split, renamer = patch.chain(x, y, "prepend _", "zl.nth 2", rename)
    name, join, spare = patch.chain(x, y + 3 * STEP, "prepend _", "zl.join", "zl.nth 3")
    last = patch.box("route _", x, y + 6 * STEP)
    patch.connect(renamer, name, outlet=outlet)
    patch.connect(split, join, outlet=1, inlet=1)
    patch.connect(spare, last, outlet=1)
    return first, last


def _patcher(patch: Patcher) -> dict[str, Any]:
    width, height = patch.window
    ids = {box: f"obj-{number}" for number, box in enumerate(patch.boxes, 1)}
    lines = [
        {
            "source": [ids[cord.source], cord.outlet],
            "destination": [ids[cord.sink], cord.inlet],
            "hidden": int("hidden" in cord.source.settings | cord.sink.settings),
        }
        for cord in patch.cords
    ]
    return {
        "fileversion": 1,
        "appversion": _VERSION,
        "classnamespace": "box",
        "rect": [60, 80, width, height],
        "default_fontname": "Arial",
        "default_fontsize": 12.0,
        "boxes": [{"box": {"id": ids[box], **_described(box)}} for box in patch.boxes],
        "lines": [{"patchline": line} for line in lines],
    }


def _described(box: Box) -> dict[str, Any]:
    inlets, outlets = _ports(box)
    described = {
        "maxclass": _CLASSES.get(box.kind, box.kind),
        "numinlets": inlets,
        "numoutlets": outlets,
        "patching_rect": [box.x, box.y, box.width, box.height],
        **{name: value for name, value in box.settings.items() if name != "letters"},
    }
    if outlets:
        described["outlettype"] = [""] * outlets
    if box.inside:
        return {**described, "text": f"p {box.text}", "patcher": _patcher(box.inside)}
    return {**described, "text": box.text} if box.text else described


def _ports(box: Box) -> tuple[int, int]:
    name, *arguments = box.text.split() if box.kind == "object" else [box.kind]
    if name == "route":
        return len(arguments) + 1, len(arguments) + 1
    return (1, len(arguments)) if name == "t" else _PORTS[name]
