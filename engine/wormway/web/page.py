"""The page's two websockets: one for control and news, and one for the sound."""

import contextlib
import json
import secrets

import numpy as np
from aiohttp import WSMessage, web

from wormway.control.callers import Request
from wormway.control.performance import Performance
from wormway.dsp.tapes import end_of, read_tape
from wormway.host.building.routing import route
from wormway.host.names.addresses import resolve_parameter
from wormway.web.news import News
from wormway.web.visitors import Visitors, converse
from wormway_analysis.errors import WormwayError

_MOST_SECONDS_BEHIND = 0.5  # a listener that is later than this skips ahead


class Page:
    def __init__(self, performance: Performance, visitors: Visitors) -> None:
        self._performance, self._visitors = performance, visitors
        self._session = performance.show.session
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
                visitor.refuse("", WormwayError("a message is a count, a name and arguments"))
                return
            self._performance.show.desk.post(Request(name, arguments, visitor))
            with contextlib.suppress(WormwayError):  # so that a refused value springs back
                player, parameter = resolve_parameter(name, self._session.table)
                visitor.changed.add((player, parameter.name))

        async def speak() -> None:
            own = {"run": self._run, "heard": heard, "progress": self._visitors.progress}
            await socket.send_json(news.frame() | own)

        async with self._visitors.admitted(request) as (visitor, socket):
            news = News(self._performance, visitor)
            return await converse(socket, hear, speak)

    async def sound(self, request: web.Request) -> web.StreamResponse:
        """The output in stereo, as 32-bit floats: in each message the left, then the right."""
        tape, rate = self._session.core.tape, self._session.sample_rate
        in_phase = np.ones(self._session.channels, np.float32)
        weights = route(in_phase, "all", 2, self._session.layout).weights
        sent = end_of(tape)

        async def speak() -> None:
            nonlocal sent
            end = end_of(tape)
            first, sent = max(sent, end - round(_MOST_SECONDS_BEHIND * rate)), end
            if first < end:
                audio, _ = read_tape(tape, first, end)
                await socket.send_bytes((weights @ audio).astype("<f4").tobytes())

        async with self._visitors.admitted(request) as (_, socket):
            return await converse(socket, lambda _message: None, speak)
