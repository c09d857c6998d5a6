"""Where every message is obeyed, whether it came by OSC, a score, a mapping or a call.

A parameter goes to the state, and a command to the feature that declares it.
"""

from collections.abc import Callable, Coroutine, Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

from wormway.control.callers import Request
from wormway.control.changes import cannot_glide, glide_seconds
from wormway.control.durations import is_in_beats, seconds_in
from wormway.control.loop import Task
from wormway.control.quantize import Quantizer, set_in_time
from wormway.control.scheduler import Action, Scheduler
from wormway.control.state import EngineState
from wormway.control.stepped_glides import SteppedGlides
from wormway.files.labels import names_labels, stretches_in
from wormway.namespace.addresses import Address
from wormway.namespace.commands import Command
from wormway.namespace.routes import Route, route_of
from wormway.namespace.table import Table
from wormway.rt.commands import NOW
from wormway.spec import values
from wormway.spec.common import AVOID, PLAY
from wormway.spec.parameters import Parameter, Ranged, Sound
from wormway_analysis.base.errors import WormwayError

Handler = Callable[[Request], Coroutine[Any, Any, None] | Task[Any] | None]


class Dispatcher:
    def __init__(self, state: EngineState, scheduler: Scheduler) -> None:
        self._state, self._scheduler = state, scheduler
        self.handlers: dict[str, Handler] = {}
        # Told at once of a command that has to wait for its time, so that it can load ahead.
        self.preloaders: dict[str, Callable[[Request], None]] = {}
        self._steps, self.quantizer = SteppedGlides(state, scheduler), Quantizer(state, scheduler)

    def obey(self, request: Request) -> list[Task[Any]]:
        """Raises if it is refused. Returns the work that is still going on."""
        route = route_of(request.name, self._state.table)
        if not route.wait:
            return self._act(route, request)
        self.check(request)
        self._preload(route, request)
        player, later = route.addresses[0].player, self._later(route, request)
        self.quantizer.wait_for(route.wait, route.count, player, request.at, later)
        return []

    def post(self, request: Request) -> None:
        """Obey it, and tell its caller of any failure, now or later."""
        self.reporting(request, lambda: self.obey(request))

    def post_at(self, wall_time: float, request: Request) -> None:
        def schedule() -> list[Task[Any]]:
            self.check(request)
            self._preload(route_of(request.name, self._state.table), request)
            self._scheduler.at_time(wall_time, lambda at: self.post(replace(request, at=at)))
            return []

        self.reporting(request, schedule)

    def reporting(self, request: Request, work: Callable[[], list[Task[Any]]]) -> None:
        """Do it, and tell the request's caller of any failure, now or later."""

        def report(task: Future[Any]) -> None:
            if (error := task.exception()) and not self._state.loop.is_closing:
                request.caller.refuse(request.address, error)

        try:
            tasks = work()
        except Exception as error:  # even a fault of ours must not end the show
            request.caller.refuse(request.address, error)
        else:
            for task in tasks:
                task.add_done_callback(report)

    def check(self, request: Request) -> None:
        """Raise now for what would be refused whenever it came."""
        route, errors = route_of(request.name, self._state.table), []
        for address in route.addresses:
            try:
                self._check_at(address, route, request)
            except WormwayError as error:
                errors.append(error)
            else:
                return
        raise errors[0]

    def _check_at(self, address: Address, route: Route, request: Request) -> None:
        if isinstance(target := address.target, Command):
            _arguments_for(target, request.arguments)
            self._handler(target)
            return
        value, seconds = self._read(route, target, request)
        self._state.checked(target, value)
        if seconds is not None:
            if not isinstance(target, Ranged):
                raise cannot_glide(target)
            glide_seconds(seconds)

    def _later(self, route: Route, request: Request) -> Action:
        return lambda at: self.reporting(request, lambda: self._act(route, replace(request, at=at)))

    def _act(self, route: Route, request: Request) -> list[Task[Any]]:
        """A pattern is refused only if it fails at every address."""
        tasks, errors = [], []
        for address in route.addresses:
            try:
                if task := self._act_on(address, route, request):
                    tasks.append(task)
            except WormwayError as error:
                errors.append(error)
        if len(errors) == len(route.addresses):
            raise errors[0]
        return tasks

    def _act_on(self, address: Address, route: Route, request: Request) -> Task[Any] | None:
        player, target = address.player, address.target
        if isinstance(target, Parameter):
            value, seconds = self._read(route, target, request)
            may_share = target is PLAY and not route.is_pattern and seconds is None
            if may_share and player and PLAY.parse(value):
                self._state.share_source(player)
            self._set(request, player, target, value, seconds)
            return None
        if (arguments := _arguments_for(target, request.arguments)) is None:
            return None
        request = replace(request, arguments=arguments, player=player or 0, command=target.name)
        if request.at == NOW or target.is_exact:
            work = self._handler(target)(request)
            return self._state.loop.start(work) if isinstance(work, Coroutine) else work
        one = replace(route, addresses=(address,))
        self._scheduler.when_heard(request.at, lambda _at: self._later(one, request)(NOW))
        return None

    def _set(
        self,
        request: Request,
        player: int | None,
        parameter: Parameter,
        value: object,
        seconds: object,
    ) -> None:
        is_stepped = (player, parameter.name) not in self._state.controls
        if seconds is not None and is_stepped and isinstance(parameter, Ranged):
            self._steps.glide(request, player, parameter, value, seconds)
        else:
            set_in_time(self._state, request, player, parameter, value, seconds, request.at)

    def _read(self, route: Route, parameter: Parameter, request: Request) -> tuple[object, object]:
        arguments = request.arguments
        if parameter.takes_a_list and len(arguments) != 1:
            arguments = [arguments]
        elif len(arguments) == 3 and is_in_beats(arguments[1:]):
            arguments = [arguments[0], arguments[1:]]
        if len(arguments) not in (1, 2):
            raise WormwayError(f"{parameter.name} takes one value: {parameter.range}")
        value = arguments[0]
        if route.is_share:
            value = parameter.at_share(values.number(f"{parameter.name}/norm", value, 0, 1))
        elif isinstance(parameter, Sound) and Sound.is_file(path := parameter.parse(value)):
            value = request.caller.paths.to_read(str(path))
        elif parameter is AVOID and names_labels(value):
            value = stretches_in(request.caller.paths.to_read(values.text(value)))
        return value, seconds_in(arguments[1], self._state) if len(arguments) == 2 else None

    def _handler(self, command: Command) -> Handler:
        if command.name not in self.handlers:
            raise WormwayError(f"{command.name} is for a running engine; send it over OSC")
        return self.handlers[command.name]

    def _preload(self, route: Route, request: Request) -> None:
        for address in route.addresses:
            if handler := self.preloaders.get(address.target.name):
                handler(replace(request, player=address.player or 0))


def with_labels_read(request: Request, table: Table) -> Request:
    """For an input's own thread, so that the control thread opens no label file for `avoid`."""
    last = request.arguments[-1] if request.arguments else None
    if not (isinstance(last, str) and names_labels(last)):
        return request
    if route_of(request.name, table).addresses[0].target is not AVOID:
        return request
    return replace(request, arguments=stretches_in(request.caller.paths.to_read(request.text)))


def _arguments_for(command: Command, arguments: Sequence[object]) -> Sequence[object] | None:
    """A command with no arguments takes a button's 1. None for its 0, when it is let go."""
    if not command.usage and len(arguments) == 1 and arguments[0] in (0, 1, "0", "1"):
        return () if arguments[0] in (1, "1") else None
    if not command.accepts(len(arguments)):
        raise WormwayError(f"{command.name} takes {command.usage or 'no arguments'}")
    return arguments
