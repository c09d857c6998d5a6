"""Glides that the callback can't make, of numbers that take a new synth to change."""

import math

from wormway.control.callers import Request
from wormway.control.changes import Stamp, glide_seconds
from wormway.control.core import Key
from wormway.control.observer import Observer
from wormway.control.scheduler import Scheduler
from wormway.control.state import EngineState
from wormway.spec.parameters import Parameter, Ranged, Value

_STEP_SECONDS = 0.25


class SteppedGlides(Observer):
    def __init__(self, state: EngineState, scheduler: Scheduler) -> None:
        self._state, self._scheduler = state, scheduler
        self._stepping: dict[Key, Request] = {}  # who began each glide
        state.observers.append(self)

    def glide(
        self, request: Request, player: int | None, parameter: Ranged, given: object, time: object
    ) -> None:
        """Any other change of the parameter ends the glide."""
        state, goal = self._state, parameter.parse(given)
        samples = glide_seconds(time) * state.sample_rate
        began, origin = max(request.at, state.core.now), state.get(player, parameter.name)
        steps = math.ceil(samples / (_STEP_SECONDS * state.sample_rate))
        if not (steps and isinstance(origin, int | float) and isinstance(goal, int | float)):
            state.set(player, parameter, goal, None, Stamp(request.at, request))
            return

        def plan(step: int, last: Value) -> None:
            def take(at: int) -> None:
                value = parameter.nearest(origin + (goal - origin) * step / steps)
                if self._stepping.get((player, parameter.name)) is request:
                    if value != last:
                        state.set(player, parameter, value, None, Stamp(at, request))
                    if step < steps:
                        plan(step + 1, value)

            self._scheduler.at_sample(round(began + samples * step / steps), take)

        self._stepping[player, parameter.name] = request
        plan(1, origin)

    def changed(self, player: int | None, parameter: Parameter, value: Value, stamp: Stamp) -> None:
        if self._stepping.get(key := (player, parameter.name)) is not stamp.origin:
            self._stepping.pop(key, None)
