"""The layout of the help patch, which is the same in Pd and in Max."""

from typing import TypeVar

from wormway.clients import controls
from wormway.clients.pages import ControlPage, common_pages, mode_pages
from wormway.clients.patch import ENTRY, GAP, LETTER, MARGIN, ROW, SLIDER, STEP, Patcher

P = TypeVar("P", bound=Patcher)

_INTRODUCTION = (
    "Start 'wormway play' in a terminal, then click the messages. A message is an OSC address "
    "less /wormway/, with its arguments. Replies leave the outlet in the same form."
)
_EXAMPLES = {
    "notify 1, dump": "first: follow the engine",
    "mode grain": "set a parameter",
    "start 0.4": "",
    "gain -24 3": "glide there over 3 s",
    "gain/norm 0.8": "0 to 1 across its range",
    "next/bar/seek 0": "wait for the bar",
    "2/play 1, 2/transpose 7": "player 2",
    "*/gain -6": "every player",
    "get gain": "ask for a value",
    "status": "",
}
_STREAMS = ("position", "jump", "unit", "beat")  # too many to show among the other replies
_PAGES_X = 430
_CONTROL_WIDTH = SLIDER + ENTRY + 150
_HELP_LETTERS = 72


def help_patch(kind: type[P]) -> P:
    patch = kind()
    patch.comment("wormway: steer a running Wormway engine", MARGIN, MARGIN)
    text = patch.comment(f"{_INTRODUCTION} {kind.ARGUMENTS}", MARGIN, MARGIN + ROW, 140)
    top = text.y + text.height + MARGIN
    bottom = max(_add_examples(patch, top), _add_pages(patch, top))
    _add_replies(patch, bottom + GAP)
    return patch


def _add_examples(patch: Patcher, y: int) -> int:
    messages = []
    for index, (message, remark) in enumerate(_EXAMPLES.items()):
        # Staggered, so that each cord passes to the left of the messages below.
        messages.append(box := patch.box(f"[{message}(", MARGIN + 10 * index, y))
        if remark:
            patch.comment(remark, box.x + box.width + GAP, y)
        y += ROW
    messages.append(patch.box(f"r {patch.TO}", MARGIN + 10 * len(messages), y))
    both, engine, show = patch.chain(MARGIN, y + 2 * ROW, patch.PASS, "wormway", f"s {patch.SHOW}")
    for box in messages:
        patch.connect(box, both)
    show.y = engine.y + 3 * STEP
    patch.connect(both, patch.box(f"s {patch.SHOW}", MARGIN + 100, engine.y))
    route = patch.box(f"route {' '.join(_STREAMS)}", MARGIN + 30, engine.y + STEP)
    naming = patch.box(f"{patch.PREPEND} latest", route.x + route.width - 10, route.y + STEP)
    patch.connect(engine, route)
    patch.connect(route, naming, outlet=len(_STREAMS))
    patch.connect(naming, show)
    return show.y + ROW


def _add_pages(patch: Patcher, y: int) -> int:
    patch.comment(f"{patch.OPENS} a page for the controls of player 1.", _PAGES_X, y)
    modes = mode_pages()
    for page in (*modes, *common_pages()):
        y += ROW
        if page in modes:
            patch.button("play", f"mode {page.name}", _PAGES_X, y)
        patch.subpatch(page.name, _page(type(patch), page, page in modes), _PAGES_X + 60, y)
        patch.comment(page.help, _PAGES_X + 170, y)
    return y + ROW


def _add_replies(patch: Patcher, y: int) -> None:
    for index, name in enumerate((*_STREAMS, "mode")):
        patch.comment(name, MARGIN + 210 * index, y)
        patch.display(name, MARGIN + 210 * index + 66, y, 126)
    for name in ("error", "latest"):
        y += ROW
        patch.comment(name, MARGIN, y)
        patch.display(name, MARGIN + 66, y, 1050)


def _page(kind: type[P], page: ControlPage, is_a_mode: bool) -> P:
    patch = kind()
    rows = [*map(controls.of_parameter, page.parameters), *map(controls.of_command, page.commands)]
    x = MARGIN + max(len(row.name) for row in rows) * LETTER + 2 * GAP
    patch.comment(f"{page.name}: {page.help}", MARGIN, MARGIN)
    y = MARGIN + ROW
    if is_a_mode:
        patch.button("play in this mode", f"mode {page.name}", x, y)
        y += ROW + GAP
    for row in rows:
        patch.comment(row.name, MARGIN, y)
        patch.control(row, x, y)
        remark = patch.comment(row.help, x + _CONTROL_WIDTH, y, _HELP_LETTERS)
        y += max(remark.height + 2, ROW)
    return patch
