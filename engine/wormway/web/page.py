"""The page's two websockets: one for control and news, and one for the sound."""

import asyncio
import contextlib
import json
import secrets
from functools import partial

import numpy as np
from aiohttp import WSMessage, web

from wormway.control.callers import Request
from wormway.control.dispatcher import with_labels_read
from wormway.control.host import Host
from wormway.dsp.audio_ring import end_of, read_ring
from wormway.namespace.addresses import resolve_parameter
from wormway.sources.routing import route
from wormway.web.clients import WebClients, ask, converse
from wormway.web.updates import Updates
from wormway_analysis.base.errors import WormwayError

_MOST_SECONDS_BEHIND = 0.5  # a listener that is later than this skips ahead


class Page:
    def __init__(self, host: Host, clients: WebClients) -> None:
        self._host, self._state, self._clients = host, host.state, clients
        self._run = secrets.token_hex(4)  # by which a page knows that its pictures are stale

    async def control(self, request: web.Request) -> web.StreamResponse:
        """It sends `[count, name, *arguments]`. A frame names the last count that it reflects."""
        heard = 0

        def obey(count: int, message: Request, error: WormwayError | None) -> None:
            nonlocal heard
            heard = count
            if error:
                client.refuse(message.address, error)
            else:
                self._host.dispatcher.post(message)
            with contextlib.suppress(WormwayError):  # so that a refused value springs back
                player, parameter = resolve_parameter(message.name, self._state.table)
                client.changed.add((player, parameter.name))

        async def hear(received: WSMessage) -> None:
            try:
                count, name, *arguments = json.loads(received.data)
                count, message, failure = int(count), Request(str(name), arguments, client), None
                message = with_labels_read(message, self._state.table)
            except WormwayError as error:
                failure = error
            except (ValueError, TypeError, OverflowError):
                client.refuse("", WormwayError("a message is a count, a name and arguments"))
                return
            await ask(self._host, partial(obey, count, message, failure))

        async def speak() -> None:
            frame = await ask(self._host, lambda: updates.frame() | {"heard": heard})
            await socket.send_json(frame | {"run": self._run})

        async with self._clients.admitted(request) as (client, socket):
            updates = Updates(self._host, client)
            return await converse(socket, hear, speak)

    async def sound(self, request: web.Request) -> web.StreamResponse:
        """The output in stereo, as 32-bit floats: in each message the left, then the right."""
        ring, rate = self._state.core.ring, self._state.sample_rate
        in_phase = np.ones(self._state.channels, np.float32)
        weights = route(in_phase, "all", 2, self._state.layout).weights
        sent = end_of(ring)

        async def speak() -> None:
            nonlocal sent
            end = end_of(ring)
            first, sent = max(sent, end - round(_MOST_SECONDS_BEHIND * rate)), end
            if first < end:
                audio, _ = read_ring(ring, first, end)
                await socket.send_bytes((weights @ audio).astype("<f4").tobytes())

        async with self._clients.admitted(request) as (_, socket):
            return await converse(socket, lambda _message: asyncio.sleep(0), speak)
