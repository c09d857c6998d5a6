"""Starting and stopping the server. Until someone calls, it is only a thread that waits."""

import contextlib
import selectors
import socket
import threading
from collections.abc import Callable, Iterator

from wormway.control.host import Host
from wormway.files.paths import Paths
from wormway.web.port import WebPort


def serving_page(
    page_port: WebPort, host: Host, paths: Paths, osc_port: int | None
) -> contextlib.AbstractContextManager[None]:
    def serve(closing: socket.socket) -> None:
        from wormway.web.site import page_site, serve_until  # aiohttp is slow to import

        serve_until(closing, page_port, lambda: page_site(page_port, host, paths, osc_port))

    return serving(page_port, serve)


@contextlib.contextmanager
def serving(port: WebPort, serve_until: Callable[[socket.socket], None]) -> Iterator[None]:
    bell, closing = socket.socketpair()

    def serve() -> None:
        with selectors.DefaultSelector() as selector:
            for each in (port.socket, closing):
                selector.register(each, selectors.EVENT_READ)
            if any(key.fileobj is closing for key, _ in selector.select()):
                return
        serve_until(closing)

    thread = threading.Thread(target=serve, name="web", daemon=True)
    thread.start()
    try:
        yield
    finally:
        bell.close()
        thread.join()
        closing.close()
