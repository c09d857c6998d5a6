"""What is served at which path, and to whom."""

import asyncio
import socket
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from aiohttp import web
from aiohttp.typedefs import Handler, Middleware

from wormway.control.host import Host
from wormway.features.presets.listing import presets_in, set_list
from wormway.files.dropped import dropped_folder
from wormway.files.paths import Paths
from wormway.web.clients import WebClients
from wormway.web.drops import receive_drop
from wormway.web.making import Maker
from wormway.web.oscquery import OscQuery
from wormway.web.page import Page
from wormway.web.pictures import Pictures
from wormway.web.port import WebPort
from wormway_analysis.base.folders import cache_folder

_STATIC = Path(__file__).with_name("static")
_PARTING_SECONDS = 0.05
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; form-action 'none'",
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "same-origin",
    "Cache-Control": "no-cache",
    "Vary": "Accept",
}


def serve_until(
    closing: socket.socket, port: WebPort, new_site: Callable[[], web.Application]
) -> None:
    """Until the other end of `closing` is closed."""

    async def serve() -> None:
        runner = web.AppRunner(
            new_site(),
            access_log=None,
            shutdown_timeout=_PARTING_SECONDS,
            handler_cancellation=True,
        )
        await runner.setup()
        try:
            await web.SockSite(runner, port.socket).start()
            closing.setblocking(False)
            await asyncio.get_running_loop().sock_recv(closing, 1)
        finally:
            await runner.cleanup()

    asyncio.run(serve())


def tree_site(port: WebPort, host: Host, osc_port: int) -> web.Application:
    """OSCQuery's tree alone, which needs no token."""
    site = web.Application(middlewares=[_guard(port, needs_token=False)])
    site.router.add_get("/{address:.*}", OscQuery(host, None, osc_port).answer)
    return site


def page_site(
    page_port: WebPort, host: Host, paths: Paths, osc_port: int | None
) -> web.Application:
    readable = [*paths.sources, dropped_folder(), cache_folder("dropped")]
    paths = replace(paths, sources=readable, is_confined=page_port.token is not None)
    clients = WebClients(host, paths)
    page, pictures, maker = Page(host, clients), Pictures(host), Maker(host)
    oscquery = OscQuery(host, clients, osc_port)

    async def root(request: web.Request) -> web.StreamResponse:
        """The page for a browser, and OSCQuery's tree for anything else."""
        asked = request.query.keys() - {"token"}
        if asked == {"HTML"} or (not asked and "text/html" in request.headers.get("Accept", "")):
            return web.Response(
                body=(_STATIC / "index.html").read_bytes(), content_type="text/html"
            )
        return await oscquery.answer(request)

    async def drop(request: web.Request) -> web.Response:
        return await receive_drop(host, paths.workdir, request)

    async def presets(_request: web.Request) -> web.Response:
        names = await asyncio.to_thread(set_list, paths.workdir)
        every = await asyncio.to_thread(presets_in, paths.workdir)
        return web.json_response({"names": names, "versions": [x for x in every if x not in names]})

    async def add_headers(request: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)
        if request.path.endswith(".js"):  # Windows' registry may say otherwise
            response.headers["Content-Type"] = "text/javascript"

    site = web.Application(middlewares=[_guard(page_port)])
    site.on_response_prepare.append(add_headers)
    site.on_cleanup.extend([pictures.close, maker.close])
    site.add_routes(
        [
            web.get("/", root),
            web.get("/page/control", page.control),
            web.get("/page/sound", page.sound),
            web.get("/page/picture/{player}/{name}", pictures.answer),
            web.get("/page/presets", presets),
            web.post("/page/drop", drop),
            web.post("/page/make/{player}/{kind:cue|bed|loop}", maker.make),
            web.get("/page/made/{job}/{name}", maker.download),
            web.static("/page", _STATIC),
            web.get("/{address:.*}", oscquery.answer),
        ]
    )
    return site


def _guard(page_port: WebPort, *, needs_token: bool = True) -> Middleware:
    cookie = f"wormway-{page_port.number}"  # a browser shares cookies among a host's ports

    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        host, origin = request.headers.get("Host", ""), request.headers.get("Origin")
        if not page_port.is_ours(host, origin, request.get_extra_info("sockname", [""])[0]):
            raise web.HTTPForbidden(text="Wormway answers only at its own address.")
        if not needs_token:
            return await handler(request)
        token = request.query.get("token")
        if not page_port.opens_to(token or request.cookies.get(cookie, "")):
            raise web.HTTPForbidden(text="Open the address that Wormway printed, with its token.")
        response = await handler(request)
        if page_port.token and token and not response.prepared:
            response.set_cookie(cookie, token, httponly=True, samesite="Strict")
        return response

    return guard
