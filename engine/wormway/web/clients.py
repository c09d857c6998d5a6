"""Those who are connected, and what each has yet to be told.

The control thread only leaves notes here, in stores of a fixed size. So a client that stops
reading holds nothing up, and has the latest values when it reads again.
"""

import asyncio
import contextlib
from collections import deque
from collections.abc import AsyncIterator, Awaitable, Callable, Sequence
from typing import TypeVar

from aiohttp import WSMessage, web

from wormway.control.callers import Argument, Caller, Destination
from wormway.control.changes import Stamp
from wormway.control.core import Key
from wormway.control.host import Host
from wormway.control.observer import EventArray, Observer
from wormway.control.subscribers import NOTICE
from wormway.files.dropped import without_drop_folders
from wormway.files.paths import Paths
from wormway.spec.parameters import Parameter, Value
from wormway_analysis.base.errors import reason_of

T = TypeVar("T")

FRAME_SECONDS = 1 / 30

_MOST_REPLIES = 4096  # a dump fits
_MOST_TICKS = 16
_HEARTBEAT_SECONDS = 20


class WebClient(Caller):
    def __init__(self, paths: Paths) -> None:
        self.paths = paths
        self.replies: deque[tuple[str, Sequence[Argument]]] = deque(maxlen=_MOST_REPLIES)
        self.events: deque[EventArray] = deque(maxlen=_MOST_TICKS)
        self.changed: set[Key] = set()

    def destinations(self, port: object = None) -> frozenset[Destination]:
        return frozenset({self})

    def send(self, address: str, arguments: Sequence[Argument], time: float | None = None) -> None:
        self.replies.append((address, arguments))

    def refuse(self, address: str, error: BaseException) -> None:
        self.reply("error", address, without_drop_folders(reason_of(error)))

    def take_changes(self) -> list[Key]:
        return [self.changed.pop() for _ in range(len(self.changed))]

    def take_replies(self) -> list[tuple[str, Sequence[Argument]]]:
        return [self.replies.popleft() for _ in range(len(self.replies))]

    def take_events(self) -> list[EventArray]:
        return [self.events.popleft() for _ in range(len(self.events))]


class WebClients(Observer):
    def __init__(self, host: Host, paths: Paths) -> None:
        self._host, self._paths = host, paths
        self._present: set[WebClient] = set()
        host.loop.call(host.observers.append, self)

    @contextlib.asynccontextmanager
    async def admitted(
        self, request: web.Request
    ) -> AsyncIterator[tuple[WebClient, web.WebSocketResponse]]:
        socket = web.WebSocketResponse(heartbeat=_HEARTBEAT_SECONDS, compress=False, timeout=1)
        await socket.prepare(request)
        client = WebClient(self._paths)
        try:
            await ask(self._host, lambda: self._present.add(client))
            yield client, socket
        finally:
            self._host.loop.submit(self._present.discard, client)

    def hear(self, events: EventArray) -> None:
        for client in self._present if len(events) else ():
            client.events.append(events)

    def changed(self, player: int | None, parameter: Parameter, value: Value, stamp: Stamp) -> None:
        for client in self._present:
            client.changed.add((player, parameter.name))

    def announced(self, text: str) -> None:
        for client in self._present:
            client.reply(NOTICE, without_drop_folders(text))


async def ask(host: Host, action: Callable[[], T]) -> T:
    """Do it on the control thread, while the server goes on."""
    return await asyncio.wrap_future(host.loop.submit(action))


async def converse(
    socket: web.WebSocketResponse,
    hear: Callable[[WSMessage], Awaitable[None]],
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
            await hear(message)
    finally:
        speaking.cancel()
    return socket
