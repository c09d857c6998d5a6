"""Trying a user's mode before it is heard. This runs in a worker, which may hang or crash."""

import contextlib
import sys
import threading
import time
import traceback
from collections.abc import Callable, Iterator
from concurrent.futures import Future, wait
from typing import TypeVar

import numpy as np

from wormway.control.core import new_control
from wormway.control.synths import Plan, SynthContext, build_synth
from wormway.dsp.controls import Control
from wormway.dsp.rng import new_rng
from wormway.dsp.source import length
from wormway.features.user_modes.drafts import Draft, Mistake
from wormway.features.user_modes.guard import Guard, compile_step
from wormway.features.user_modes.reading import UserMode, read_mode
from wormway.modes.common import contract
from wormway.modes.common.events import new_events
from wormway.modes.common.keyboard import new_keyboard
from wormway.native.compiler import MachineCode, address_of, entry_point
from wormway.rt.synth import Synth, play_quantum
from wormway.sources.prepared import PreparedSource, prepare_source
from wormway.sources.routing import route
from wormway.spec.limits import QUANTUM
from wormway.timing.clock import Clock
from wormway.workers.jobs import Jobs
from wormway_analysis.base.progress import Progress
from wormway_analysis.snapshot.parts import UNITS
from wormway_analysis.store.files import open_snapshot

T = TypeVar("T")

_SCENES, _SCENE_SECONDS = 16, 2.0
_SLOW_SECONDS, _MOST_SLOW = 0.005, 8  # of the processor, for one quantum; and how often
_PLAYING_SECONDS, _PYTHON_SECONDS = 2.0, 20.0  # of the processor: for a scene, and for set-up
_PATIENCE = 10  # times as long on the wall, for a busy machine or a file that sleeps


def try_draft(
    _progress: Progress, draft: Draft, code: MachineCode | None, files: list[str], sample_rate: int
) -> MachineCode | Mistake:
    """Compile it unless its `code` is given, and play it on each of these snapshots."""
    try:
        return _try(draft, code, files, sample_rate)
    except Mistake as mistake:
        return mistake


def _try(draft: Draft, code: MachineCode | None, files: list[str], sample_rate: int) -> MachineCode:
    mode = _in_time(draft, None, _PYTHON_SECONDS, lambda: read_mode(draft))
    code = code or compile_step(draft, mode.written.step, mode.state)
    mode.guarded.link(code)
    for kernel in (play_quantum, *Plan(mode, {}).kernels()):
        address_of(kernel)
    for file in files:
        snapshot = open_snapshot(file)
        Jobs(uses_processes=False).complete(snapshot, mode.needs)  # an edit may need more
        _try_on(mode, prepare_source(snapshot, sample_rate))
    return code


def _try_on(mode: UserMode, recording: PreparedSource) -> None:
    draft, line = mode.draft, mode.written.step.__code__.co_firstlineno
    take = _in_time(draft, None, _PYTHON_SECONDS, lambda: _TrialRun(mode, recording))
    for _ in take.scenes():
        has_passed = _in_time(draft, line, _PLAYING_SECONDS, take.play_scene)
        if take.slow_quanta > _MOST_SLOW:
            reason = f"step takes over {_SLOW_SECONDS * 1000:g} ms, so the sound would drop out"
            raise draft.mistake(line, f"{reason}; move work to prepare")
        if not has_passed:
            raise _in_time(
                draft,
                line,
                _PYTHON_SECONDS,
                lambda: _TrialRun(mode, recording).explain(take.quanta),
            )


class _TrialRun:
    """One run through the scenes. Every take of a mode and a source is the same."""

    def __init__(self, mode: UserMode, recording: PreparedSource) -> None:
        self._mode, self._recording, source = mode, recording, recording.source
        self._controls = {parameter.name: new_control(parameter) for parameter in mode.parameters}
        clock = Clock(source.sample_rate, Control(120.0), Control(0.0), Control(0.0))
        routing = route(source.polarity, "all", len(source.polarity))
        events, keyboard = new_events(64), new_keyboard()
        context = SynthContext(
            0, self._controls, routing, new_rng(0), events, events, keyboard, clock, None
        )
        self._synth: Synth = build_synth(Plan(mode, {}), recording, context, None)
        self._synth.player.voices_allowed = mode.voices
        self._guard: Guard = self._synth.mode_state
        self.quanta = self.slow_quanta = 0

    def scenes(self) -> Iterator[None]:
        """The defaults from the top; then seeks and triggers, with parameters all over."""
        player, rng = self._synth.player, np.random.default_rng(0)
        last = length(self._recording.source) - 1.0
        yield
        for scene in range(1, _SCENES):
            for parameter in self._mode.parameters if scene > 3 else ():
                share = {4: 0.0, 5: 1.0}.get(scene, rng.choice([0, 1, *rng.random(2)]))
                self._controls[parameter.name].value = parameter.native(parameter.at_share(share))
            if self._mode.needs >= UNITS and scene % 4 == 3:
                units = len(self._recording.snapshot.unit_analysis.clusters)
                player.trigger = contract.ANY_UNIT if scene == 3 else int(rng.integers(units))
            else:
                player.seek = last * {1: 1.0, 2: 0.0}.get(scene, rng.random())
            player.wait = 0.0
            yield

    def play_scene(self, until: int | None = None) -> bool:
        """False if it ended early: after a fault, too many slow quanta, or before that one."""
        play = entry_point(play_quantum)
        for _ in range(int(_SCENE_SECONDS * self._recording.source.sample_rate / QUANTUM)):
            if self.quanta == until or self.slow_quanta > _MOST_SLOW:
                return False
            spent, began = time.thread_time(), time.perf_counter()
            play(self._synth)
            # The first leaves out other programs, but on Windows it moves in steps of 15.6 ms.
            took = min(time.thread_time() - spent, time.perf_counter() - began)
            self.slow_quanta += took > _SLOW_SECONDS
            if self._guard.faults:
                return False
            self.quanta += 1
        return True

    def explain(self, quantum: int) -> Mistake:
        """Compiled code can't tell its line, so the step that failed is taken again in Python."""
        all(self.play_scene(quantum) for _ in self.scenes())
        draft, step = self._mode.draft, self._mode.written.step
        line, reason = step.__code__.co_firstlineno, "step used a bad index, or gave a bad wait"
        try:
            with draft.blamed(line), _as_if_compiled():
                given = step(self._guard.state, self._synth.player)
            if not (isinstance(given, int | float | np.number) and given >= 0):
                reason = f"step must return a wait of 0 samples or more, not {given}"
            mistake = draft.mistake(line, reason)
        except Mistake as error:
            mistake = error
        settings = ", ".join(f"{name} {each.value:g}" for name, each in self._controls.items())
        return Mistake(f"{mistake} (with {settings})") if settings else mistake


@contextlib.contextmanager
def _as_if_compiled() -> Iterator[None]:
    """Posting an event is the one thing that has no Python of its own."""
    post, vars(contract)["post"] = vars(contract)["post"], lambda *_: None
    try:
        with np.errstate(all="ignore"):
            yield
    finally:
        vars(contract)["post"] = post


def _in_time(draft: Draft, line: int | None, seconds: float, job: Callable[[], T]) -> T:
    """A job that runs on is left behind, to end with the process."""
    future = Future[T]()

    def work() -> None:
        try:
            future.set_result(job())
        except BaseException as error:
            future.set_exception(error)

    (thread := threading.Thread(target=work, daemon=True)).start()
    spent, late = time.process_time() + seconds, time.monotonic() + _PATIENCE * seconds
    while wait([future], 0.1).not_done:
        if time.process_time() > spent or time.monotonic() > late:
            stack = traceback.extract_stack(sys._current_frames().get(thread.ident or 0))
            reason = f"it was still running after {seconds:g} s; is there an endless loop?"
            mistake = draft.mistake(draft.line_in(stack) or line, reason)
            mistake.runs_on = True
            raise mistake
    return future.result()
