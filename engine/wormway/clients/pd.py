"""The abstraction and the help patch for Pd. They need no external."""

from collections.abc import Iterator

from wormway.clients.controls import ClientName, Widget
from wormway.clients.help_patch import help_patch
from wormway.clients.patch import ENTRY, GAP, LETTER, MARGIN, SLIDER, STEP, Box, Patcher
from wormway.control.callers import PREFIX

_GUI = 18  # pixels
_STYLE = "0 12 #fcfcfc #000000 #000000"  # a font and three colours
_ELEMENTS = {"object": "obj", "message": "msg", "comment": "text"}


def files(port: int) -> dict[str, str]:
    shown = help_patch(PdPatch)
    shown.subpatch("wiring", _wiring(shown), 300, shown.size[1] - 130)
    return {"wormway.pd": _text_of(_abstraction(port)), "wormway-help.pd": _text_of(shown)}


class PdPatch(Patcher):
    """Cords can't be hidden in Pd, so controls talk by name to the one subpatch that has them."""

    TO, SHOW = "$0-to", "$0-show"
    PASS, PREPEND, OPENS = "t a", "list prepend", "Click"
    ARGUMENTS = "Arguments: the engine's port and host, both optional. Or send: connect HOST PORT."

    def __init__(self) -> None:
        super().__init__()
        self.controls: list[Widget] = []
        self.buttons: list[str] = []

    def comment(self, text: str, x: int, y: int, letters: int = 0) -> Box:
        return super().comment(text.replace(";", ","), x, y, letters)  # a semicolon ends the line

    def control(self, control: Widget, x: int, y: int) -> None:
        self.controls.append(control)
        name, limits = control.name, f"{control.low:g} {control.high:g}"
        if control.has_slider:
            scale, names = int(control.is_logarithmic), f"$0-slid-{name} $0-slide-{name}"
            text = f"hsl {SLIDER} {_GUI} {limits} {scale} 0 {names} empty 0 0 {_STYLE} 0 1"
            self.add("object", text, x, y, SLIDER)
        if control.entry is ClientName.SWITCH:
            text = f"tgl {_GUI} 0 $0-set-{name} $0-show-{name} empty 0 0 {_STYLE} 0 1"
            self.add("object", text, x + SLIDER + GAP, y, _GUI)
        elif control.entry is ClientName.TEXT:
            width = ENTRY if control.options and control.buttons else SLIDER + GAP + ENTRY
            x = self._entry("listbox", name, limits, x, y, width)
        elif control.entry is not ClientName.NONE:
            kind = "listbox" if control.words else "floatatom"
            x = self._entry(kind, name, limits, x + SLIDER + GAP, y, ENTRY)
        for label, message in control.buttons.items():
            x += self.button(label, message, x, y).width
        if control.takes_a_file:
            self._bang("choose", f"$0-choose-{name}", x, y)

    def button(self, label: str, message: str, x: int, y: int) -> Box:
        self.buttons.append(message)
        return self._bang(label, _pressed(message), x, y)

    def display(self, name: str, x: int, y: int, width: int) -> None:
        self.add("listbox", f"{width // LETTER} 0 0 0 - $0-show-{name} - 0", x, y, width)

    def _entry(self, kind: str, name: str, limits: str, x: int, y: int, width: int) -> int:
        text = f"{width // LETTER} {limits} 0 - $0-show-{name} $0-set-{name} 0"
        return x + self.add(kind, text, x, y, width).width + GAP

    def _bang(self, label: str, send: str, x: int, y: int) -> Box:
        shown = label.replace(" ", r"\ ")
        text = f"bng {_GUI} 250 50 0 {send} empty {shown} {_GUI + 3} {_GUI // 2} {_STYLE}"
        return self.add("object", text, x, y, _GUI + len(label) * LETTER + GAP)


def _abstraction(port: int) -> PdPatch:
    patch = PdPatch()
    patch.comment("Sends NAME ARGUMENTS to a Wormway engine. See its help patch.", MARGIN, MARGIN)
    _, route = patch.chain(MARGIN, 60, "inlet", "route connect")
    message, first, split, order = patch.chain(110, 130, "list", "t l b", "list split 1", "t b s")
    held, encode = patch.chain(110, 334, "list", "oscformat")
    address = patch.box(f"[set {PREFIX.strip('/')} $1(", 170, order.y + STEP)
    send, _, socket = patch.chain(110, 402, "list prepend send", "list trim", "netsend -u -b")
    patch.connect(route, message, outlet=1)
    patch.connect(order, held)
    patch.connect(split, held, outlet=1, inlet=1)
    patch.connect(order, address, outlet=1)
    patch.connect(address, encode)
    patch.connect(encode, send)

    patch.comment("If netsend has hung up on an error, the next message dials.", 330, 60, 32)
    is_up, _, peer, dial = patch.chain(
        330, 198, "f", "sel 0", "pack s f", "[disconnect, connect $1 $2("
    )
    patch.connect(first, is_up, outlet=1)
    patch.connect(socket, is_up, inlet=1)
    patch.connect(dial, socket)
    _add_arguments(patch, port, route, peer)
    _add_replies(patch, socket)
    return patch


def _add_arguments(patch: PdPatch, port: int, connect: Box, peer: Box) -> None:
    """The port goes first: `peer` dials as soon as it has a host."""
    _, load = patch.chain(590, 20, "loadbang", "t b b")
    given_port, no_port, usual_port = patch.chain(720, 94, "f $1", "sel 0", f"f {port}")
    patch.connect(load, given_port, outlet=1)
    host, no_host, usual_host = patch.chain(
        590, 94, "list append $2", "route 0", "symbol 127.0.0.1"
    )
    patch.connect(load, host)
    patch.connect(no_port, peer, outlet=1, inlet=1)
    patch.connect(usual_port, peer, inlet=1)
    patch.connect(no_host, peer, outlet=1)
    patch.connect(usual_host, peer)
    patch.connect(connect, peer)


def _add_replies(patch: PdPatch, socket: Box) -> None:
    """oscparse runs an address into its arguments, so the name is read from the bytes."""
    patch.comment("A bundle loses its header.", 330, 510)
    is_bundle, header = patch.chain(200, 510, f"route {ord('#')}", "list split 19")
    both, body = patch.chain(200, 590, "t l l", "list split")
    body.y = 830
    prefix = patch.box(f"list split {len(PREFIX)}", 330, 624)
    padded = f"expr int(($f1 + {len(PREFIX)}) / 4) * 4 + 4"
    name, *_, size = patch.chain(
        420, 658, "list tosymbol", "list fromsymbol", "list length", padded
    )
    patch.comment("The address gives way to /x, and comes back as one word.", 480, 864, 30)
    short, _, arguments = patch.chain(
        270, 864, "list prepend 47 120 0 0", "oscparse", "list split 1"
    )
    join, trim, _ = patch.chain(320, 966, "list prepend", "list trim", "outlet")
    errors, _ = patch.chain(420, 1034, "route error", "print wormway")
    patch.connect(socket, is_bundle, outlet=1)
    patch.connect(is_bundle, both, outlet=1)
    patch.connect(header, both, outlet=1)
    patch.connect(both, prefix, outlet=1)
    patch.connect(prefix, name, outlet=1)
    patch.connect(name, join, inlet=1)
    patch.connect(size, body, inlet=1)
    patch.connect(body, short, outlet=1)
    patch.connect(arguments, join, outlet=1)
    patch.connect(trim, errors)


def _wiring(shown: PdPatch) -> PdPatch:
    patches = [shown, *(box.inside for box in shown.boxes if isinstance(box.inside, PdPatch))]
    controls = {control.name: control for each in patches for control in each.controls}
    patch, to = PdPatch(), f"s {PdPatch.TO}"
    _add_showing(patch)
    defaults = [f"{name} {each.default}" for name, each in controls.items() if each.default]
    chains: list[tuple[str, ...]] = [
        (f"r {_pressed(message)}", f"[{message}(", to)
        for message in dict.fromkeys(message for each in patches for message in each.buttons)
    ]
    chains += [("loadbang", f"[{default}(", f"s {PdPatch.SHOW}") for default in defaults]
    for name, control in controls.items():
        onward = f"list prepend {name}", to
        if control.entry is not ClientName.NONE:
            chains.append((f"r $0-set-{name}", *onward))
        if control.has_slider:  # rounding can take it past its ends
            chains.append((f"r $0-slid-{name}", f"clip {control.low:g} {control.high:g}", *onward))
        if control.takes_a_file:
            chains.append((f"r $0-choose-{name}", "openpanel", *onward))
    for index, chain in enumerate(chains):
        patch.chain(MARGIN + index % 4 * 300, 340 + index // 4 * 5 * STEP, *chain)
    return patch


def _add_showing(patch: PdPatch) -> None:
    """`NAME VALUE` sets the entries of that name; and its sliders too, if it is a number."""
    *_, both, value = patch.chain(60, MARGIN, f"r {PdPatch.SHOW}", "list", "t l l", "list split 1")
    name = patch.box("list split 1", 300, value.y)
    patch.connect(both, name, outlet=1)
    ways = {
        "show": ("list prepend set", "list trim", "send"),
        "slide": ("list split 1", "route float", "[set $1(", "send"),
    }
    for index, (kind, way) in enumerate(ways.items()):
        first, *_, send = patch.chain(MARGIN + 360 * index, 180, *way)
        receiver = patch.box(f"makefilename $0-{kind}-%s", first.x + 130, 214)
        patch.connect(value, first, outlet=1)
        patch.connect(name, receiver)
        patch.connect(receiver, send, inlet=1)


def _pressed(message: str) -> str:
    return f"$0-press-{message.replace(' ', '=')}"


def _text_of(patch: Patcher) -> str:
    return "".join(f"{record};\n" for record in _records(patch, "12"))


def _records(patch: Patcher, title: str) -> Iterator[str]:
    width, height = patch.window
    yield f"#N canvas 40 40 {width} {height} {title}"
    for box in patch.boxes:
        text = box.text.replace(",", r" \,").replace("$", r"\$")
        if box.inside:
            yield from _records(box.inside, f"{text} 0")
            yield f"#X restore {box.x} {box.y} pd {text}"
        else:
            wrap = f", f {box.settings['letters'] + 2}" if box.kind == "comment" else ""
            yield f"#X {_ELEMENTS.get(box.kind, box.kind)} {box.x} {box.y} {text}{wrap}"
    numbers = {box: number for number, box in enumerate(patch.boxes)}
    for cord in patch.cords:
        yield f"#X connect {numbers[cord.source]} {cord.outlet} {numbers[cord.sink]} {cord.inlet}"
