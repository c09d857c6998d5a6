"""Boxes and cords: what a patch of Pd and a patch of Max have in common."""

import textwrap
from abc import ABC, abstractmethod
from dataclasses import dataclass, field
from itertools import pairwise
from typing import Any, ClassVar, Self

from wormway.clients.controls import Widget

LETTER, LINE, ROW, MARGIN = 7, 16, 26, 20  # pixels, in a font of 12
SLIDER, ENTRY, GAP = 130, 80, 8  # widths in a control: a slider, then an entry, then buttons
STEP = 34  # from a box to the next below it
_TALLEST_WINDOW = 760


@dataclass(eq=False)
class Box:
    kind: str
    text: str
    x: int
    y: int
    width: int
    height: int = ROW - 4
    settings: dict[str, Any] = field(default_factory=dict)
    inside: "Patcher | None" = None


@dataclass(frozen=True)
class Cord:
    source: Box
    outlet: int
    sink: Box
    inlet: int


class Patcher(ABC):
    """In a help patch, what is sent to TO goes to the engine, and to SHOW moves the controls."""

    TO: ClassVar[str]
    SHOW: ClassVar[str]
    PASS: ClassVar[str]  # an object that passes any message on
    PREPEND: ClassVar[str]
    OPENS: ClassVar[str]  # how a subpatch is opened
    ARGUMENTS: ClassVar[str]  # of the abstraction, in words

    def __init__(self) -> None:
        self.boxes: list[Box] = []
        self.cords: list[Cord] = []

    @property
    def size(self) -> tuple[int, int]:
        shown = [box for box in self.boxes if not box.settings.get("hidden")]
        return (
            max(box.x + box.width for box in shown) + MARGIN,
            max(box.y + box.height for box in shown) + MARGIN,
        )

    @property
    def window(self) -> tuple[int, int]:
        width, height = self.size
        return width, min(height, _TALLEST_WINDOW)

    def add(self, kind: str, text: str, x: int, y: int, width: int = 0, **settings: Any) -> Box:
        box = Box(kind, text, x, y, width or max(len(text), 3) * LETTER + GAP, settings=settings)
        self.boxes.append(box)
        return box

    def box(self, text: str, x: int, y: int) -> Box:
        """An object; or a message if it is written as Pd's users do, like `[this(`."""
        if text.startswith("["):
            return self.add("message", text[1:-1], x, y)
        return self.add("object", text, x, y)

    def comment(self, text: str, x: int, y: int, letters: int = 0) -> Box:
        letters = letters or len(text)
        box = self.add("comment", text, x, y, letters * LETTER + GAP, letters=letters)
        box.height = len(textwrap.wrap(text, letters, break_on_hyphens=False)) * LINE + 4
        return box

    def subpatch(self, name: str, inside: Self, x: int, y: int) -> Box:
        box = self.add("subpatch", name, x, y, (len(name) + 3) * LETTER + GAP)
        box.inside = inside
        return box

    def connect(self, source: Box, sink: Box, outlet: int = 0, inlet: int = 0) -> None:
        self.cords.append(Cord(source, outlet, sink, inlet))

    def chain(self, x: int, y: int, *texts: str) -> list[Box]:
        """A column of boxes, each feeding the next."""
        boxes = [self.box(text, x, y + index * STEP) for index, text in enumerate(texts)]
        for source, sink in pairwise(boxes):
            self.connect(source, sink)
        return boxes

    @abstractmethod
    def control(self, control: Widget, x: int, y: int) -> None: ...

    @abstractmethod
    def button(self, label: str, message: str, x: int, y: int) -> Box: ...

    @abstractmethod
    def display(self, name: str, x: int, y: int, width: int) -> None:
        """Show the arguments of the latest message of this name."""
