"""OSCQuery: the tree over HTTP, and OSC both ways over a websocket."""

import asyncio
import contextlib
import json
from functools import partial

from aiohttp import WSMessage, WSMsgType, web

from wormway.control.callers import PREFIX
from wormway.control.core import Key
from wormway.control.host import Host
from wormway.namespace.addresses import resolve_parameter
from wormway.osc import packets
from wormway.osc.dispatch import deliver, read_packet
from wormway.web.clients import WebClients, ask, converse
from wormway.web.namespace import ATTRIBUTES, arguments_of, node_at
from wormway_analysis.base.errors import WormwayError

_ALWAYS = ("FULL_PATH", "CONTENTS", "TYPE")


class OscQuery:
    def __init__(self, host: Host, clients: WebClients | None, osc_port: int | None) -> None:
        """Without `clients` it has no websocket."""
        self._host, self._clients, self._osc_port = host, clients, osc_port

    async def answer(self, request: web.Request) -> web.StreamResponse:
        if self._clients and request.headers.get("Upgrade", "").lower() == "websocket":
            return await self._stream(request, self._clients)
        attribute = next((key for key in request.query if key != "token"), None)
        if attribute == "HOST_INFO":
            return web.json_response(self._host_info())
        state = self._host.state
        table, values = await ask(self._host, lambda: (state.table, state.all_values()))
        node = await asyncio.to_thread(node_at, table, values, request.path)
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
        extensions = dict.fromkeys(ATTRIBUTES, True)
        extensions |= dict.fromkeys(("HTML", "LISTEN", "PATH_CHANGED"), self._clients is not None)
        osc = {"OSC_PORT": self._osc_port, "OSC_TRANSPORT": "UDP"} if self._osc_port else {}
        return {"NAME": "Wormway", "EXTENSIONS": extensions, **osc}

    async def _stream(self, request: web.Request, clients: WebClients) -> web.StreamResponse:
        state, table = self._host.state, self._host.state.table
        heeded: dict[str, Key] = {}  # by the address as the client wrote it

        async def hear(message: WSMessage) -> None:
            if message.type == WSMsgType.BINARY:
                await ask(
                    self._host, partial(deliver, read_packet(message.data, client, self._host))
                )
                return
            with contextlib.suppress(ValueError, TypeError, KeyError, WormwayError):
                order = json.loads(message.data)
                path = str(order["DATA"])
                if order["COMMAND"] == "LISTEN":
                    player, parameter = resolve_parameter(path.removeprefix(PREFIX), state.table)
                    heeded[path] = player, parameter.name
                elif order["COMMAND"] == "IGNORE":
                    del heeded[path]

        def send_changes() -> None:
            changes = set(client.take_changes())
            for path, key in list(heeded.items()):
                if key in changes:
                    with contextlib.suppress(WormwayError):  # a user's mode may have lost it
                        _, parameter = resolve_parameter(key[1], state.table)
                        client.send(path, arguments_of(parameter, state.get(*key)))

        async def speak() -> None:
            nonlocal table
            if table is not (table := state.table):
                await socket.send_json({"COMMAND": "PATH_CHANGED", "DATA": PREFIX.rstrip("/")})
            await ask(self._host, send_changes)
            for address, arguments in client.take_replies():
                await socket.send_bytes(packets.build(address, arguments))

        async with clients.admitted(request) as (client, socket):
            return await converse(socket, hear, speak)
