"""Compiling a user's `step` inside a guard, which no bad index or wait gets past.

The machine code is made in a worker and sent back. It is never cached, so it is never stale,
whatever else the user's file reads.
"""

import ast
import ctypes
import math
import re
from collections.abc import Callable
from typing import Any

import numba
from numba import extending, types

from wormway.features.user_modes.drafts import Draft
from wormway.modekit import KERNEL_FLAGS
from wormway.modes.common.contract import NO_UNIT, NOWHERE, Player, claim_voices, jump, report_beat
from wormway.native.compiler import MachineCode, kernel, link_shared, load, machine_code_of
from wormway.native.fingerprints import SHARED
from wormway.native.hints import numba_type
from wormway.native.structs import Struct
from wormway_analysis.base.linking import linking_once

_RETRY_SECONDS = 0.05  # after a step that failed
_LIBM = re.compile(  # the underscore is Windows'
    r"(a?(sin|cos|tan)h?|atan2|_?hypot|sqrt|cbrt|pow|exp(2|m1)?|log(2|10|1p)?|erfc?|fmod|trunc)f?"
)


class Guard(Struct):
    state: Any  # the mode's
    left: float = 0.0  # of the mode's wait
    faults: int = 0


class Step:
    """A guarded step, which a synth takes as it would a C function, once it has its code."""

    def __init__(self) -> None:
        self.code: MachineCode | None = None

    def link(self, code: MachineCode) -> None:
        self._as_parameter_, self.code = ctypes.c_void_p(load(code)), code


def compile_step(draft: Draft, step: Callable[..., float], state: type[Struct]) -> MachineCode:
    for node in draft.kernel_nodes():
        if isinstance(node, ast.Raise | ast.Assert):
            raise draft.mistake(node.lineno, "a kernel can't raise or assert; check in prepare")
    link_shared(jump)
    line, player_type = step.__code__.co_firstlineno, numba_type(Player)
    with draft.blamed(line), linking_once():
        signature = types.float64(numba_type(state), player_type)
        options = {"no_cpython_wrapper": True, "no_cfunc_wrapper": True, **KERNEL_FLAGS}
        attempt = _attempt_of(*numba.njit(signature, **options)(step).overloads.values())

        def guarded(guard: Guard, player: Player) -> float:
            _keep_to_the_cap(player)
            if guard.left <= 0 or player.seek != NOWHERE or player.trigger != NO_UNIT:
                _take_wait(guard, player, attempt(guard.state, player))
            return _pass_time(guard, player)

        guarded.__module__ = guarded.__qualname__ = draft.module
        flags = KERNEL_FLAGS | {"boundscheck": False}
        compiled = numba.cfunc(types.float64(numba_type(Guard), player_type), **flags)(guarded)
    code = machine_code_of(compiled)
    foreign = sorted(name for name in code.links - {SHARED[jump]} if not _LIBM.fullmatch(name))
    # NUMBA_BOUNDSCHECK gives the guard itself a way to raise.
    if foreign and not numba.config.BOUNDSCHECK:
        raise draft.mistake(
            _line_of_a_suspect(draft) or line,
            f"a kernel can't call Python, print or use a random module (this needs {foreign[0]})",
        )
    return code


def _attempt_of(compiled: Any) -> Any:
    """A call that gives NaN where it would raise. Inlined, that leaves no trace of Python."""

    def generate(context: Any, builder: Any, _signature: Any, arguments: Any) -> Any:
        context.add_linking_libs([compiled.library])
        status, wait = context.call_internal_no_propagate(
            builder, compiled.fndesc, compiled.signature, arguments
        )
        return builder.select(status.is_error, wait.type(math.nan), wait)

    return extending.intrinsic(
        lambda _typing, state, player: (types.float64(state, player), generate)
    )


def _line_of_a_suspect(draft: Draft) -> int | None:
    for node in draft.kernel_nodes():
        if isinstance(node, ast.Call) and re.search("print|random|objmode", ast.unparse(node.func)):
            return node.lineno
    return None


@kernel
def _keep_to_the_cap(player: Player) -> None:
    voices = player.bank.voices
    for index in range(claim_voices(player, len(voices)), len(voices)):
        voices[index].wanted_level = 0.0


@kernel
def _take_wait(guard: Guard, player: Player, wait: float) -> None:
    if wait >= 0:
        guard.left = max(wait, 1.0)
    else:
        guard.left = _RETRY_SECONDS * player.bank.source.sample_rate
        guard.faults += 1


@kernel
def _pass_time(guard: Guard, player: Player) -> float:
    """A hop at most, so that each of the source's beats is reported as the first voice meets it."""
    span, voice = min(guard.left, player.bank.source.hop), player.bank.voices[0]
    if voice.tap_count > 0:
        report_beat(player, voice, span)
    guard.left -= span
    return span
