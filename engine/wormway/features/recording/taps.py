"""Rings of single players. Each is kept for good, since the callback may go on writing to it."""

import numpy as np

from wormway.control.command_queue import AudioCommand
from wormway.control.core import new_output_ring
from wormway.control.state import EngineState
from wormway.dsp.audio_ring import AudioRing
from wormway.rt.commands import TAP


class Taps:
    def __init__(self, state: EngineState) -> None:
        self._state = state
        self._rings: dict[int, AudioRing] = {}
        self._erased_to = 0

    def ring(self, player: int) -> AudioRing:
        state = self._state
        if player not in self._rings:
            ring = self._rings[player] = new_output_ring(state.channels, state.sample_rate)
            state.commands.send(AudioCommand(TAP, player, payload={"ring": ring}))
        return self._rings[player]

    def erase(self, end: int) -> None:
        """What has been read. An empty player writes nothing, so it would come round again."""
        first, self._erased_to = self._erased_to, end
        for ring in self._rings.values():
            size = ring.samples.shape[1]
            clear_of_the_callback = self._state.core.now + self._state.sample_rate - size
            ring.samples[:, np.arange(max(first, clear_of_the_callback), end) % size] = 0
