"""From a user's file to a mode that the engine can use, checking what it declares."""

import inspect
import os
import re
import weakref
from collections.abc import Iterable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, cast

from wormway import modekit
from wormway.features.user_modes.drafts import Draft, read_draft
from wormway.features.user_modes.guard import Guard, Step
from wormway.modes.common.contract import Materials, Mode
from wormway.namespace.addresses import all_addresses
from wormway.namespace.table import Table
from wormway.native.structs import Struct
from wormway.spec import values
from wormway.spec.limits import MAX_VOICES
from wormway.spec.parameters import Number, Parameter, Ranged, Switch, Whole
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.parts import BOTH
from wormway_analysis.snapshot.snapshot import Snapshot

_WORD = "[a-z][a-z0-9_]*"
_RESERVED = {
    *("next", "norm"),  # parts of an address
    *("beat", "capped", "done", "error", "jump", "loop", "pong", "position", "unit"),  # replies
    *("following", "shedding"),
    *("block", "channels", "device", "input", "inputs", "mode_files", "osc_port"),  # of `play`
    *("sample_rate", "score", "seconds", "seed", "source"),
}


@dataclass(frozen=True, kw_only=True)
class UserMode(Mode):
    """Its `prepare` and `step` wrap those that the user wrote."""

    draft: Draft
    written: modekit.Mode
    state: type[Struct]
    guarded: Step
    tried_on: weakref.WeakSet[Snapshot] = field(default_factory=weakref.WeakSet, compare=False)


def read_table(files: object, built_in: Table) -> Table:
    """`files` is a path or several. They are run now, and compiled later."""
    paths: Any = files if isinstance(files, list | tuple) else [files] * (files is not None)
    if not all(isinstance(path, str | os.PathLike) for path in paths):
        raise WormwayError(f"mode_files is a path or a list of paths, not {values.shown(files)}")
    modes: list[UserMode] = []
    for path in dict.fromkeys(Path(path).absolute() for path in paths):
        modes.append(mode := read_mode(read_draft(path)))
        check_names(mode, built_in.with_modes(modes[:-1]))
    return built_in.with_modes(modes) if modes else built_in


def own_modes_in(table: Table) -> list[UserMode]:
    return [mode for mode in table.modes.values() if isinstance(mode, UserMode)]


def read_mode(draft: Draft) -> UserMode:
    written = getattr(draft.run(), "MODE", None)
    if not isinstance(written, modekit.Mode):
        raise draft.mistake(None, "it must set MODE to a Mode from wormway.modekit")
    with draft.blamed(draft.line_with(r"^MODE\b")):
        state, guarded = _state_of(draft, written), Step()
        voices = values.whole("voices", written.voices, 1, MAX_VOICES)
        if not (isinstance(written.needs, frozenset) and written.needs <= BOTH):
            raise TypeError("needs is FRAMES, UNITS or FRAMES | UNITS")
        if not re.fullmatch(_WORD, written.name):
            raise ValueError("a mode's name is made of small letters, digits and _")
        if not isinstance(written.parameters, tuple | list):
            raise TypeError("parameters is a tuple; one alone needs a comma after it")
        for parameter in written.parameters:
            _check_parameter(draft, parameter)

    def prepare(materials: Materials) -> Guard:
        with draft.blamed(draft.line_with(r"^def prepare\b")):
            if type(prepared := written.prepare(materials)) is not state:
                raise TypeError(f"prepare must return a {state.__name__}, which step takes")
        return Guard(prepared)

    return UserMode(
        name=written.name,
        help=written.help,
        parameters=tuple(written.parameters),
        prepare=prepare,
        step=cast(Any, guarded),
        needs=written.needs,
        voices=voices,
        draft=draft,
        written=written,
        state=state,
        guarded=guarded,
    )


def check_names(mode: UserMode, table: Table) -> None:
    """Against a table of all the others."""
    draft = mode.draft
    if mode.name in table.modes:
        raise draft.mistake(draft.line_with(r"^MODE\b"), f"there is a mode {mode.name} already")
    taken = {"/".join(parts) for parts in all_addresses(table)} | _RESERVED
    for name in (parameter.name for parameter in mode.parameters):
        if _clashes(name, taken):
            reason = f"the name {name} is taken; use another, such as {mode.name}_{name}"
            raise draft.mistake(_line_naming(draft, name), reason)
        taken.add(name)


def _clashes(name: str, taken: Iterable[str]) -> bool:
    """In a tree of addresses, `master` can't be both a parameter and a branch."""
    return any(name == each.partition("/")[0] for each in taken)


def _state_of(draft: Draft, written: modekit.Mode) -> type[Struct]:
    arguments = list(inspect.signature(written.step).parameters.values())
    state = arguments[0].annotation if len(arguments) == 2 else None
    if not (isinstance(state, type) and issubclass(state, Struct)):
        reason = "step takes two arguments, as in step(state: YourStruct, player: Player)"
        raise draft.mistake(written.step.__code__.co_firstlineno, reason)
    return state


def _check_parameter(draft: Draft, parameter: Parameter) -> None:
    if type(parameter) not in (Number, Whole, Switch):
        raise TypeError(f"a parameter is a Number, a Whole or a Switch, not {parameter!r}")
    with draft.blamed(_line_naming(draft, parameter.name)):
        if not re.fullmatch(_WORD, parameter.name):
            raise ValueError("a parameter's name is made of small letters, digits and _")
        if parameter.rebuilds or parameter.is_of_the_host or getattr(parameter, "words", None):
            raise ValueError("a parameter takes only name, default, low, high, unit and help")
        if isinstance(parameter, Ranged) and not -1e15 < parameter.low < parameter.high < 1e15:
            raise ValueError("low must be less than high, and both finite")
        parameter.parse(parameter.default)


def _line_naming(draft: Draft, name: str) -> int | None:
    return draft.line_with(rf"""name\s*=\s*["']{re.escape(name)}["']""")
