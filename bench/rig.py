"""Drives the engine offline, and keeps what it reports. The tests use it too."""

from dataclasses import astuple, dataclass

import numpy as np
from numpy.typing import NDArray

from wormway import Snapshot
from wormway.host.addresses import resolve_parameter
from wormway.host.offline import render_pieces, take_commands
from wormway.host.recordings import prepare_recording
from wormway.host.setup import Setup, open_session
from wormway.modes.events import EVENT, JUMP, UNIT
from wormway_analysis.arrays import Bools, Float32s, Float64s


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
        **settings: object,
    ) -> None:
        self.rate = sample_rate or snapshot.sample_rate
        setup = Setup(settings=list(settings.items()), seed=seed)
        self.session = open_session({0: snapshot}, setup, self.rate, channels or snapshot.channels)
        self._events = [np.empty(0, EVENT)]

    def run(self, seconds: float, block: int | None = None) -> Float32s:
        """The next stretch of output, (samples, channels)."""
        samples = round(seconds * self.rate)
        return np.concatenate(
            list(render_pieces(self.session, samples, block, self._events.append))
        )

    def set(self, name: str, value: object, seconds: float | None = None) -> None:
        self.session.set(*resolve_parameter(name), value, seconds)
        self.session.settle_all()
        take_commands(self.session)

    def load(self, snapshot: Snapshot, player: int = 0) -> None:
        self.session.settle(player, prepare_recording(snapshot, self.rate))

    def events(self, kind: int) -> NDArray[np.void]:
        """Those heard so far, in order of time."""
        events = np.concatenate(self._events)
        events = events[(events["kind"] == kind) & (events["time"] < self.session.core.delivered)]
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
