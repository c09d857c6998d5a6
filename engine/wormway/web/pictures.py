"""Making pictures on threads of their own, once for all the pages that ask."""

import asyncio
import base64
import json
from collections import OrderedDict
from collections.abc import Callable, Hashable
from concurrent.futures import Future, ThreadPoolExecutor

import numpy as np
from aiohttp import web

from wormway.control.host import Host
from wormway.namespace.addresses import player_index
from wormway.web import frame_pictures, unit_pictures
from wormway.web.clients import ask
from wormway.web.scene import Picture, Scene, revision_of
from wormway_analysis.base.errors import WormwayError

_MOST_KEPT = 48

Maker = Callable[[Scene], Picture]

_OF_AUDIO: tuple[Maker, ...] = frame_pictures.waveform, frame_pictures.excerpt, frame_pictures.bars
_OF_FRAMES: tuple[Maker, ...] = frame_pictures.ring, frame_pictures.links, frame_pictures.loops
_OF_UNITS: tuple[Maker, ...] = (
    unit_pictures.units,
    unit_pictures.eligible,
    unit_pictures.layers,
    unit_pictures.similarity,
    unit_pictures.repeats,
    unit_pictures.parallel,
    unit_pictures.oracle,
    unit_pictures.space,
)


class Pictures:
    def __init__(self, host: Host) -> None:
        self._host = host
        self._kept: OrderedDict[Hashable, Future[bytes]] = OrderedDict()
        # One kind may wait a minute for its part of the analysis, and must not hold up the rest.
        self._makers: dict[str, tuple[Maker, ThreadPoolExecutor]] = {}
        for kind in (_OF_AUDIO, _OF_FRAMES, _OF_UNITS):
            thread = ThreadPoolExecutor(1, "picture")
            self._makers |= {make.__name__: (make, thread) for make in kind}

    async def answer(self, request: web.Request) -> web.Response:
        """A picture that can't be made is an answer like any other, with its `failure`."""
        name = request.match_info["name"]
        if name not in self._makers:
            raise web.HTTPNotFound(text="There is no such picture.")
        try:
            player = player_index(request.match_info["player"])
            scene = await ask(self._host, lambda: self._scene(player, dict(request.query)))
            body = await asyncio.shield(asyncio.wrap_future(self._made(name, scene)))
        except WormwayError as error:
            return web.json_response({"failure": str(error)})
        return web.Response(body=body, content_type="application/json")

    async def close(self, _site: web.Application) -> None:
        for _, thread in self._makers.values():
            thread.shutdown(wait=False, cancel_futures=True)

    def _scene(self, player: int, query: dict[str, str]) -> Scene:
        if not (built := self._host.state.built.get(player)):
            raise WormwayError(f"player {player + 1} has no source")
        return Scene(self._host.jobs, built, self._host.state.controls.of_player(player), query)

    def _made(self, name: str, scene: Scene) -> Future[bytes]:
        make, thread = self._makers[name]
        synth = scene.built.synth.lineage if "synth" in scene.query else None
        key = name, revision_of(scene.built), synth, *sorted(scene.query.items())
        work = self._kept.pop(key, None)
        if work is None or (work.done() and work.exception()):
            work = thread.submit(lambda: json.dumps(make(scene), default=_packed).encode())
        self._kept[key] = work
        if len(self._kept) > _MOST_KEPT:
            self._kept.popitem(last=False)
        return work


def _packed(array: np.ndarray) -> dict[str, str]:
    """Flat, as a typed array. Writing its numbers out would keep the interpreter from the tick."""
    kind = "u1" if array.dtype == np.uint8 else "f4" if array.dtype.kind == "f" else "i4"
    return {"packed": kind, "bytes": base64.b64encode(array.astype(f"<{kind}").tobytes()).decode()}
