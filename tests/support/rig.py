"""Drives the engine offline, and keeps what it reports."""

from collections.abc import Callable
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wormway import Snapshot
from wormway.app.config import read_config
from wormway.app.offline import open_offline
from wormway.control.builds import Swap
from wormway.control.callers import Request, StrictCaller
from wormway.control.host import Host
from wormway.control.observer import Observer
from wormway.control.offline import render_pieces, take_commands
from wormway.modes.common.events import EVENT, JUMP, UNIT
from wormway.sources.inputs import StandIn
from wormway.sources.prepared import PreparedSource
from wormway_analysis.base.arrays import Bools, Float32s, Float64s


@dataclass(frozen=True)
class Jumps:
    """All in seconds."""

    times: Float64s
    leaves: Float64s
    lands: Float64s
    offsets: Float64s  # by which the seam moved each landing
    offsets_before: Float64s  # of the jump before, which one voice still has when it leaves

    def __getitem__(self, keep: Bools) -> "Jumps":
        return Jumps(*(column[keep] for column in astuple(self)))


class Rig:
    def __init__(
        self,
        snapshot: Snapshot,
        *,
        seed: int = 0,
        sample_rate: int | None = None,
        channels: int | None = None,
        heard: Float32s | None = None,  # as the input, (channels, samples)
        midi: Path | None = None,
        **settings: Any,
    ) -> None:
        stand_in = None if heard is None else StandIn(heard, sample_rate or snapshot.sample_rate)
        layout: dict[str, Any] = {"sample_rate": sample_rate, "channels": channels}
        config = read_config(
            stand_in=stand_in,
            assignments=list(settings.items()),
            seed=seed,
            midi=midi,
            **layout,
        )
        self.host = open_offline({0: snapshot}, config)
        self.state, self.rate = self.host.state, self.host.state.sample_rate
        self._events = [np.empty(0, EVENT)]
        Listener(self.host, hear=self._events.append)

    def run(self, seconds: float, block: int | None = None) -> Float32s:
        """The next stretch of output, (samples, channels)."""
        return np.concatenate(list(render_pieces(self.host, round(seconds * self.rate), block)))

    def set(self, name: str, value: object, seconds: float | None = None) -> None:
        self.send(name, value, *([] if seconds is None else [seconds]))

    def send(self, name: str, *arguments: object) -> None:
        self.host.dispatcher.obey(Request(name, arguments, StrictCaller()))
        self.host.pending.start()
        take_commands(self.state)

    def load(self, snapshot: Snapshot, player: int = 0) -> None:
        self.host.players.load(player, snapshot)

    def settle(self, source: PreparedSource) -> None:
        """As if a capture had grown into that."""
        self.host.loop.start(self.host.builds.settle(0, Swap(source, has_grown=True)))

    def events(self, kind: int) -> NDArray[np.void]:
        """Those heard so far, in order of time."""
        events = np.concatenate(self._events)
        events = events[(events["kind"] == kind) & (events["time"] < self.state.core.delivered)]
        return np.asarray(events[np.argsort(events["time"], kind="stable")])

    @property
    def units(self) -> NDArray[np.void]:
        """The events of the units that have begun, in order."""
        events = np.concatenate([self.events(JUMP), self.events(UNIT)])
        return np.asarray(events[np.argsort(events["time"], kind="stable")])

    @property
    def changes(self) -> Float64s:
        """The times of all jumps and units."""
        return np.asarray(self.units["time"] / self.rate)

    @property
    def jumps(self) -> Jumps:
        events = self.events(JUMP)
        offsets, times = events["offset"], events["time"] / self.rate
        return Jumps(times, events["first"], events["second"], offsets, np.append(0, offsets)[:-1])


class Listener(Observer):
    """Passes on what a host tells it to the functions that are given for those methods."""

    def __init__(self, host: Host, **methods: Callable[..., object]) -> None:
        vars(self).update(methods)
        host.loop.call(host.observers.append, self)
