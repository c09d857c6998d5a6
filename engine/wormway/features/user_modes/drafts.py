"""A mode's file as it stood at one moment, and errors that point into it."""

import ast
import contextlib
import re
import sys
import tokenize
import traceback
import types
import uuid
from collections.abc import Iterator
from dataclasses import dataclass, field
from pathlib import Path

from numba.core.errors import NumbaError

from wormway_analysis.base.errors import WormwayError

_LONGEST_REASON = 240


class Mistake(WormwayError):
    """One that already names its file."""

    runs_on = False  # the code never came back, so its process is of no more use


@dataclass(frozen=True)
class Draft:
    path: Path
    text: str
    # Numba tells types and machine code apart by name, so no two drafts may share one.
    module: str = field(default_factory=lambda: f"wormway_own_{uuid.uuid4().hex}")

    def run(self) -> types.ModuleType:
        """From the text, so that neither a later edit nor stale bytecode can get in."""
        module = sys.modules[self.module] = types.ModuleType(self.module)
        module.__file__ = str(self.path)
        with self.blamed():
            exec(compile(self.text, module.__file__, "exec"), vars(module))
        return module

    def mistake(self, line: int | None, reason: str) -> Mistake:
        reason = " ".join(reason.replace(f"{self.module}.", "").split())
        reason = reason if len(reason) <= _LONGEST_REASON else reason[:_LONGEST_REASON] + "…"
        return Mistake(f"{self.path}{f', line {line}' if line else ''}: {reason}")

    def line_with(self, pattern: str) -> int | None:
        found = re.search(pattern, self.text, re.MULTILINE)
        return self.text.count("\n", 0, found.start()) + 1 if found else None

    def line_in(self, stack: traceback.StackSummary) -> int | None:
        """The innermost that is in this file."""
        return next((f.lineno for f in reversed(stack) if f.filename == str(self.path)), None)

    def kernel_nodes(self) -> Iterator[ast.AST]:
        for function in ast.walk(ast.parse(self.text)):
            marks = getattr(function, "decorator_list", ())
            if any(ast.unparse(mark).endswith("kernel") for mark in marks):
                yield from ast.walk(function)

    @contextlib.contextmanager
    def blamed(self, line: int | None = None) -> Iterator[None]:
        """Whatever goes wrong within is a mistake in this file: at `line`, if it shows no other."""
        try:
            yield
        except Mistake:
            raise
        except NumbaError as error:
            found, reason = self._read_numba(str(error))
            raise self.mistake(found or line, reason) from error
        except (Exception, SystemExit) as error:
            kind = "" if isinstance(error, WormwayError) else f"{type(error).__name__}: "
            reason = f"{kind}{error}"
            line = self.line_in(traceback.extract_tb(error.__traceback__)) or line
            if isinstance(error, SyntaxError) and error.filename == str(self.path):
                line, reason = error.lineno, f"SyntaxError: {error.msg}"
            elif isinstance(error, AttributeError) and error.name == "_numba_type_":
                reason = (
                    f"a Struct can't hold {error.obj!r}; its fields are int, float, bool, Vector, "
                    "Matrix and other Structs, and their annotations are not strings"
                )
            raise self.mistake(line, reason) from error

    def _read_numba(self, message: str) -> tuple[int | None, str]:
        """It tells of each call on the way to the mistake, the innermost first."""
        place = re.search(rf'File "[^"]*{re.escape(self.path.name)}", line (\d+)', message)
        before = message[: place.start()] if place else message
        before = re.split(r"Failed in \w+ mode.*", re.sub(r"\x1b\[\d+m", "", before))[-1]
        reason = re.split(r"During:|There are \d+ candidate|File \"", before)[0]
        if re.search("NRT|Only accept returning of array", message):
            reason = "a kernel can't allocate, as lists and much of NumPy do; loop, or use prepare"
        elif "No conversion from none to float64" in reason:
            reason = "step must always return its wait"
        elif name := re.search(r"Untyped global name '(\w+)'", reason):
            reason = f"a kernel can't use {name[1]}; mark a function of yours with @kernel"
        reason = re.sub(r"Function\(<(?:built-in )?\w+ '?([\w.]+)[^>]*>\)", r"\1", reason)
        return int(place[1]) if place else None, reason.replace(">>>", "")


def read_draft(path: Path) -> Draft:
    try:
        with tokenize.open(path) as file:
            return Draft(path, file.read())
    except OSError as error:
        raise Mistake(f"{path} can't be read: {error.strerror}") from None
    except (SyntaxError, ValueError):
        raise Mistake(f"{path} is not Python text in UTF-8") from None
