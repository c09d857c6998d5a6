"""The page's two websockets: one for control and news, and one for the sound."""

import contextlib
import json
import secrets

import numpy as np
from aiohttp import WSMessage, web

from wormway.app.live import Performance
from wormway.control.callers import Request
from wormway.dsp.audio_ring import end_of, read_ring
from wormway.namespace.addresses import resolve_parameter
from wormway.sources.routing import route
from wormway.web.clients import WebClients, converse
from wormway.web.updates import Updates
from wormway_analysis.base.errors import WormwayError

_MOST_SECONDS_BEHIND = 0.5  # a listener that is later than this skips ahead


class Page:
    def __init__(self, performance: Performance, clients: WebClients) -> None:
        self._performance, self._clients = performance, clients
        self._state = performance.host.state
        self._run = secrets.token_hex(4)  # by which a page knows that its pictures are stale

    async def control(self, request: web.Request) -> web.StreamResponse:
        """It sends `[count, name, *arguments]`. A frame names the last count that it reflects."""
        heard = 0

        def hear(message: WSMessage) -> None:
            nonlocal heard
            try:
                count, name, *arguments = json.loads(message.data)
                heard, name = int(count), str(name)
            except (ValueError, TypeError, OverflowError):
                client.refuse("", WormwayError("a message is a count, a name and arguments"))
                return
            self._performance.host.dispatcher.post(Request(name, arguments, client))
            with contextlib.suppress(WormwayError):  # so that a refused value springs back
                player, parameter = resolve_parameter(name, self._state.table)
                client.changed.add((player, parameter.name))

        async def speak() -> None:
            own = {"run": self._run, "heard": heard, "progress": self._clients.progress}
            await socket.send_json(updates.frame() | own)

        async with self._clients.admitted(request) as (client, socket):
            updates = Updates(self._performance, client)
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
            return await converse(socket, lambda _message: None, speak)
