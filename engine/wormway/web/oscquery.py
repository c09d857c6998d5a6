"""OSCQuery: the tree over HTTP, and OSC both ways over a websocket."""

import asyncio
import contextlib
import json

from aiohttp import WSMessage, WSMsgType, web

from wormway.control.callers import PREFIX, Request
from wormway.control.osc import packets
from wormway.control.show import Show
from wormway.host.core import Key
from wormway.host.names.addresses import resolve_parameter
from wormway.web.namespace import ATTRIBUTES, arguments_of, node_at
from wormway.web.visitors import Visitor, Visitors, converse
from wormway_analysis.errors import WormwayError

_ALWAYS = ("FULL_PATH", "CONTENTS", "TYPE")


class OscQuery:
    def __init__(self, show: Show, visitors: Visitors, osc_port: int | None) -> None:
        self._show, self._visitors, self._osc_port = show, visitors, osc_port

    async def answer(self, request: web.Request) -> web.StreamResponse:
        if request.headers.get("Upgrade", "").lower() == "websocket":
            return await self._stream(request)
        attribute = next((key for key in request.query if key != "token"), None)
        if attribute == "HOST_INFO":
            return web.json_response(self._host_info())
        node = await asyncio.to_thread(node_at, self._show.session, request.path)
        if node is None:
            raise web.HTTPNotFound(text="There is no such address.")
        if attribute is None:
            return web.json_response(node)
        if attribute not in (*_ALWAYS, *ATTRIBUTES):
            raise web.HTTPBadRequest(text="There is no such attribute.")
        if attribute == "VALUE" and attribute not in node:
            raise web.HTTPNoContent
        return web.json_response({attribute: node[attribute]} if attribute in node else {})

    def _host_info(self) -> dict[str, object]:
        extensions = dict.fromkeys((*ATTRIBUTES, "HTML", "LISTEN", "PATH_CHANGED"), True)
        osc = {"OSC_PORT": self._osc_port, "OSC_TRANSPORT": "UDP"} if self._osc_port else {}
        return {"NAME": "Wormway", "EXTENSIONS": extensions, **osc}

    async def _stream(self, request: web.Request) -> web.StreamResponse:
        session, table = self._show.session, self._show.session.table
        heeded: dict[str, Key] = {}  # by the address as the client wrote it

        def hear(message: WSMessage) -> None:
            if message.type == WSMsgType.BINARY:
                self._obey(message.data, visitor)
                return
            with contextlib.suppress(ValueError, TypeError, KeyError, WormwayError):
                order = json.loads(message.data)
                path = str(order["DATA"])
                if order["COMMAND"] == "LISTEN":
                    player, parameter = resolve_parameter(path.removeprefix(PREFIX), session.table)
                    heeded[path] = player, parameter.name
                elif order["COMMAND"] == "IGNORE":
                    del heeded[path]

        async def speak() -> None:
            nonlocal table
            if table is not (table := session.table):
                await socket.send_json({"COMMAND": "PATH_CHANGED", "DATA": PREFIX.rstrip("/")})
            changes = set(visitor.take_changes())
            for path, key in list(heeded.items()):
                if key in changes:
                    with contextlib.suppress(WormwayError):  # a user's mode may have lost it
                        _, parameter = resolve_parameter(key[1], table)
                        visitor.send(path, arguments_of(parameter, session.get(*key)))
            for address, arguments in visitor.take_replies():
                await socket.send_bytes(packets.build(address, arguments))

        async with self._visitors.admitted(request) as (visitor, socket):
            return await converse(socket, hear, speak)

    def _obey(self, packet: bytes, visitor: Visitor) -> None:
        address, desk = "#bundle", self._show.desk
        try:
            for message, time in list(packets.split(packet)):
                address = packets.address_in(message)
                if not address.startswith(PREFIX):
                    raise WormwayError(f"addresses begin with {PREFIX}")
                request = Request(address[len(PREFIX) :], packets.arguments_in(message), visitor)
                if time is None:
                    desk.post(request)
                else:
                    desk.post_at(time, request)
        except WormwayError as error:
            visitor.refuse(address, error)
