"""What is served at which path, and to whom."""

import asyncio
import socket

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from wormway.control.paths import Paths
from wormway.control.performance import Performance, Stage
from wormway.web.door import Door
from wormway.web.oscquery import OscQuery
from wormway.web.visitors import Visitors

_PARTING_SECONDS = 0.05
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
    "Vary": "Accept",
}


def serve_until(closing: socket.socket, door: Door, performance: Performance, stage: Stage) -> None:
    """Until the other end of `closing` is closed."""

    async def serve() -> None:
        site = _site(door, performance, stage)
        runner = web.AppRunner(
            site, access_log=None, shutdown_timeout=_PARTING_SECONDS, handler_cancellation=True
        )
        await runner.setup()
        try:
            await web.SockSite(runner, door.socket).start()
            closing.setblocking(False)
            await asyncio.get_running_loop().sock_recv(closing, 1)
        finally:
            await runner.cleanup()

    asyncio.run(serve())


def _site(door: Door, performance: Performance, stage: Stage) -> web.Application:
    paths = Paths(stage.workdir, stage.sources, door.token is not None, writes_anywhere=False)
    visitors = Visitors(performance, paths)
    oscquery = OscQuery(performance.show, visitors, stage.port.number if stage.port else None)

    async def add_headers(_request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    site = web.Application(middlewares=[_guard(door)])
    site.on_response_prepare.append(add_headers)
    site.router.add_get("/{address:.*}", oscquery.answer)
    return site


def _guard(door: Door) -> Middleware:
    cookie = f"wormway-{door.number}"  # a browser shares cookies among a host's ports

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        if not door.is_ours(host, origin, request.get_extra_info("sockname", [""])[0]):
            raise web.HTTPForbidden(text="Wormway answers only at its own address.")
        token = request.query.get("token")
        if not door.opens_to(token or request.cookies.get(cookie, "")):
            raise web.HTTPForbidden(text="Open the address that Wormway printed, with its token.")
        response = await handler(request)
        if door.token and token and not response.prepared:
            response.set_cookie(cookie, token, httponly=True, samesite="Strict")
        return response

    return guard
