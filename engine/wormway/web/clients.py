"""Those who are connected, and what each has yet to be told.

The engine's threads only leave notes here, in stores of a fixed size. So a client that stops
reading holds nothing up, and has the latest values when it reads again.
"""

import asyncio
import contextlib
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence

import numpy as np
from aiohttp import WSMessage, web
from numpy.typing import NDArray

from wormway.app.live import Performance
from wormway.control.announcer import NOTICE
from wormway.control.callers import Argument, Caller, Destination
from wormway.control.changes import Stamp
from wormway.control.core import Key
from wormway.files.paths import Paths
from wormway.spec.parameters import Parameter, Value
from wormway_analysis.base.errors import reason_of

FRAME_SECONDS = 1 / 30

_MOST_REPLIES = 4096  # a dump fits
_MOST_TICKS = 16
_HEARTBEAT_SECONDS = 20


class WebClient(Caller):
    def __init__(self, paths: Paths) -> None:
        self.paths = paths
        self.replies: deque[tuple[str, Sequence[Argument]]] = deque(maxlen=_MOST_REPLIES)
        self.events: deque[NDArray[np.void]] = deque(maxlen=_MOST_TICKS)
        self.changed: set[Key] = set()

    def destinations(self, port: object = None) -> frozenset[Destination]:
        return frozenset({self})

    def send(self, address: str, arguments: Sequence[Argument], time: float | None = None) -> None:
        self.replies.append((address, arguments))

    def refuse(self, address: str, error: BaseException) -> None:
        self.reply("error", address, reason_of(error))

    def take_changes(self) -> list[Key]:
        return [self.changed.pop() for _ in range(len(self.changed))]

    def take_replies(self) -> list[tuple[str, Sequence[Argument]]]:
        return [self.replies.popleft() for _ in range(len(self.replies))]

    def take_events(self) -> list[NDArray[np.void]]:
        return [self.events.popleft() for _ in range(len(self.events))]


class WebClients:
    def __init__(self, performance: Performance, paths: Paths) -> None:
        self.paths, host = paths, performance.host
        self.progress = "", 1.0  # the stage of the crew's work, and how much of it is done
        self._present = frozenset[WebClient]()  # replaced, never changed
        self._told_progress, host.jobs.progress = host.jobs.progress, self._on_progress
        host.listeners.append(self._hear)
        host.state.on_change.append(self._on_change)
        host.announcer.listeners.append(self._announce)

    @contextlib.asynccontextmanager
    async def admitted(
        self, request: web.Request
    ) -> AsyncIterator[tuple[WebClient, web.WebSocketResponse]]:
        socket = web.WebSocketResponse(heartbeat=_HEARTBEAT_SECONDS, compress=False, timeout=1)
        await socket.prepare(request)
        client = WebClient(self.paths)
        self._present |= {client}
        try:
            yield client, socket
        finally:
            self._present -= {client}

    def _hear(self, events: NDArray[np.void]) -> None:
        for client in self._present if len(events) else ():
            client.events.append(events)

    def _on_change(self, player: int | None, parameter: Parameter, _: Value, _stamp: Stamp) -> None:
        for client in self._present:
            client.changed.add((player, parameter.name))

    def _announce(self, text: str) -> None:
        for client in self._present:
            client.reply(NOTICE, text)

    def _on_progress(self, stage: str, done: float) -> None:
        self.progress = stage, done
        self._told_progress(stage, done)


async def converse(
    socket: web.WebSocketResponse,
    hear: Callable[[WSMessage], None],
    speak: Callable[[], Awaitable[None]],
) -> web.WebSocketResponse:
    """Until the socket closes. `speak` has a turn in each frame, unless it is still waiting."""

    async def keep_speaking() -> None:
        try:
            with contextlib.suppress(ConnectionError):
                while True:
                    await speak()
                    await asyncio.sleep(FRAME_SECONDS)
        except Exception:
            await socket.close()  # so that the other end tries again
            raise

    speaking = asyncio.create_task(keep_speaking())
    try:
        async for message in socket:
            hear(message)
    finally:
        speaking.cancel()
    return socket
