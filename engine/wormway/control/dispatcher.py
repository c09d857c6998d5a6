"""Where every message is obeyed, whether it came by OSC, a score, a mapping or a call.

A parameter goes to the state. A command goes to the service that has a method for it:
`capture/last` to `on_capture_last`, which may return a future if it takes a while.
"""

from collections.abc import Callable, Sequence
from concurrent.futures import Future
from dataclasses import replace
from typing import Any

from wormway.control.callers import Request
from wormway.control.changes import PendingChange, cannot_glide, glide_seconds
from wormway.control.quantize import Beats, set_in_time
from wormway.control.scheduler import Action, Scheduler
from wormway.control.state import EngineState
from wormway.control.stepped_glides import SteppedGlides
from wormway.files.labels import names_labels, stretches_in
from wormway.namespace.addresses import Address
from wormway.namespace.commands import ENGINE_COMMANDS, PLAYER_COMMANDS, Command
from wormway.namespace.routes import Route, route_of
from wormway.rt.commands import NOW
from wormway.spec import values
from wormway.spec.common import AVOID, PLAY
from wormway.spec.parameters import Parameter, Ranged, Sound
from wormway.workers.jobs import Jobs
from wormway_analysis.base.errors import WormwayError

Handler = Callable[[Request], Future[Any] | None]


class Dispatcher:
    def __init__(self, state: EngineState, scheduler: Scheduler, jobs: Jobs) -> None:
        self._state, self._scheduler, self._jobs = state, scheduler, jobs
        self.handlers: dict[str, Handler] = {}
        self._forewarned: dict[str, Handler] = {}
        self._steps, self.beats = SteppedGlides(state, scheduler), Beats(state, scheduler)
        self.serve(self.beats)

    def serve(self, *services: object) -> None:
        """A service may also have `before_load`, to hear of a `load` that will come later."""
        for service in services:
            for name in (*PLAYER_COMMANDS, *ENGINE_COMMANDS):
                for prefix, table in (("on", self.handlers), ("before", self._forewarned)):
                    if method := getattr(service, f"{prefix}_{name.replace('/', '_')}", None):
                        table[name] = method

    def obey(self, request: Request) -> list[Future[Any]]:
        """Raises if it is refused. Returns the work that is still going on."""
        route = route_of(request.name, self._state.table)
        if not route.wait:
            return self._act(route, request)
        self.check(request)
        self._forewarn(route, request)
        player, later = route.addresses[0].player, self._later(route, request)
        self.beats.wait_for(route.wait, player, request.at, later)
        return []

    def post(self, request: Request) -> None:
        """Obey it, and tell its caller of any failure, now or later."""
        self._reporting(request, lambda: self.obey(request))

    def post_at(self, wall_time: float, request: Request) -> None:
        def scheduler() -> list[Future[Any]]:
            self.check(request)
            self._forewarn(route_of(request.name, self._state.table), request)
            self._scheduler.at_time(wall_time, lambda at: self.post(replace(request, at=at)))
            return []

        self._reporting(request, scheduler)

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

    def report_failure(
        self, _player: int, pending: Sequence[PendingChange], error: WormwayError
    ) -> None:
        """Tell those who asked for changes that could not be built."""
        requests = [each.stamp.origin for each in pending if isinstance(each.stamp.origin, Request)]
        if not requests:
            raise error
        for request in {request.caller: request for request in requests}.values():
            self._tell_of(error, request)

    def _tell_of(self, error: BaseException, request: Request) -> None:
        """Slow work that quitting cuts short has not failed."""
        if not self._jobs.has_stopped:
            request.caller.refuse(request.address, error)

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
        return lambda at: self._reporting(
            request, lambda: self._act(route, replace(request, at=at))
        )

    def _reporting(self, request: Request, work: Callable[[], list[Future[Any]]]) -> None:
        def report(future: Future[Any]) -> None:
            if not future.cancelled() and (error := future.exception()):
                self._tell_of(error, request)

        try:
            futures = work()
        except Exception as error:  # even a fault of ours must not end the show
            request.caller.refuse(request.address, error)
        else:
            for future in futures:
                future.add_done_callback(report)

    def _act(self, route: Route, request: Request) -> list[Future[Any]]:
        """A pattern is refused only if it fails at every address."""
        futures, errors = [], []
        for address in route.addresses:
            try:
                if future := self._act_on(address, route, request):
                    futures.append(future)
            except WormwayError as error:
                errors.append(error)
        if len(errors) == len(route.addresses):
            raise errors[0]
        return futures

    def _act_on(self, address: Address, route: Route, request: Request) -> Future[Any] | None:
        player, target = address.player, address.target
        if isinstance(target, Parameter):
            value, seconds = self._read(route, target, request)
            is_loan = target is PLAY and not route.is_pattern and seconds is None
            if is_loan and player and PLAY.parse(value):
                with self._state.lock:
                    self._state.borrow(player)
                    self._set(request, player, target, value, seconds)
            else:
                self._set(request, player, target, value, seconds)
            return None
        if (arguments := _arguments_for(target, request.arguments)) is None:
            return None
        request = replace(request, arguments=arguments, player=player or 0)
        if request.at == NOW or target.is_exact:
            return self._handler(target)(request)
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
        if len(arguments) not in (1, 2):
            raise WormwayError(f"{parameter.name} takes one value: {parameter.range}")
        value = arguments[0]
        if route.is_share:
            value = parameter.at_share(values.number(f"{parameter.name}/norm", value, 0, 1))
        elif isinstance(parameter, Sound) and Sound.is_file(path := parameter.parse(value)):
            value = request.caller.paths.to_read(str(path))
        elif parameter is AVOID and names_labels(value):
            value = stretches_in(request.caller.paths.to_read(values.text(value)))
        return value, arguments[1] if len(arguments) == 2 else None

    def _handler(self, command: Command) -> Handler:
        if command.name not in self.handlers:
            raise WormwayError(f"{command.name} is for a running engine; send it over OSC")
        return self.handlers[command.name]

    def _forewarn(self, route: Route, request: Request) -> None:
        for address in route.addresses:
            if handler := self._forewarned.get(address.target.name):
                handler(replace(request, player=address.player or 0))


def _arguments_for(command: Command, arguments: Sequence[object]) -> Sequence[object] | None:
    """A command with no arguments takes a button's 1. None for its 0, when it is let go."""
    if not command.usage and len(arguments) == 1 and arguments[0] in (0, 1, "0", "1"):
        return () if arguments[0] in (1, "1") else None
    if not command.accepts(len(arguments)):
        raise WormwayError(f"{command.name} takes {command.usage or 'no arguments'}")
    return arguments
