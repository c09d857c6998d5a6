"""What the host tells its features of. Every method is called on the control thread."""

import numpy as np
from numpy.typing import NDArray

from wormway.control.changes import Stamp
from wormway.control.command_queue import AudioCommand
from wormway.modes.common.contract import Mode
from wormway.sources.prepared import PreparedSource
from wormway.spec.parameters import Parameter, Value
from wormway_analysis.snapshot.snapshot import Snapshot

EventArray = NDArray[np.void]  # of `EVENT`, in modes/common/events.py


class Observer:
    """Override what matters to you."""

    def tick(self) -> None:
        """Every 10 ms live, and every 2048 samples offline."""

    def needs_fine_ticks(self) -> bool:
        """Offline, this makes that 256 samples."""
        return False

    def hear(self, events: EventArray) -> None:
        """What the callback has reported since the last tick: jumps, units, beats and so on."""

    def changed(self, player: int | None, parameter: Parameter, value: Value, stamp: Stamp) -> None:
        """A parameter has been set. `player` counts from 0, and is None for the engine."""

    def obeyed(self, command: AudioCommand) -> None:
        """The callback has obeyed it."""

    def announced(self, text: str) -> None:
        """A notice for the user."""

    def before_seek(self, player: int, at: int) -> None:
        """A seek for that sample is about to be sent."""

    def before_swap(self, player: int, recording: PreparedSource) -> None:
        """A new synth for that source is about to be sent."""

    async def before_load(self, player: int, at: int) -> None:
        """The player's source is about to be replaced or unloaded."""

    async def after_load(self, player: int) -> None:
        """That has succeeded."""

    def is_ready(self, mode: Mode, snapshot: Snapshot) -> bool:
        """If not, the mode is not built for that source until `get_ready` has returned."""
        return True

    async def get_ready(self, mode: Mode, snapshot: Snapshot) -> None:
        """Raise to refuse it."""

    async def warm_up(self) -> None:
        """Live, once the sound has begun: do ahead what would be slow the first time."""
