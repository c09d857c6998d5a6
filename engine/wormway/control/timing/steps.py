"""Glides that the callback can't make, of numbers that take a new strip to change."""

import math

from wormway.control.callers import Request
from wormway.control.timing.schedule import Schedule
from wormway.host.changes import Cue, glide_seconds
from wormway.host.core import Key
from wormway.host.session import Session
from wormway.spec.parameters import Parameter, Ranged, Value

_STEP_SECONDS = 0.25


class Steps:
    def __init__(self, session: Session, schedule: Schedule) -> None:
        self._session, self._schedule = session, schedule
        self._stepping: dict[Key, Request] = {}  # who began each glide
        session.on_change.append(self._on_change)

    def glide(
        self, request: Request, player: int | None, parameter: Ranged, given: object, time: object
    ) -> None:
        """Any other change of the parameter ends the glide."""
        session, goal = self._session, parameter.parse(given)
        samples = glide_seconds(time) * session.sample_rate
        began, origin = max(request.at, session.core.now), session.get(player, parameter.name)
        steps = math.ceil(samples / (_STEP_SECONDS * session.sample_rate))
        if not (steps and isinstance(origin, int | float) and isinstance(goal, int | float)):
            session.set(player, parameter, goal, None, Cue(request.at, request))
            return

        def plan(step: int, last: Value) -> None:
            def take(at: int) -> None:
                value = parameter.nearest(origin + (goal - origin) * step / steps)
                if self._stepping.get((player, parameter.name)) is request:
                    if value != last:
                        session.set(player, parameter, value, None, Cue(at, request))
                    if step < steps:
                        plan(step + 1, value)

            self._schedule.at_sample(round(began + samples * step / steps), take)

        self._stepping[player, parameter.name] = request
        plan(1, origin)

    def _on_change(self, player: int | None, parameter: Parameter, _value: Value, cue: Cue) -> None:
        if self._stepping and self._stepping.get(key := (player, parameter.name)) is not cue.origin:
            self._stepping.pop(key, None)
