"""Tapes of single players. Each is kept for good, since the callback may go on writing to it."""

import numpy as np

from wormway.dsp.tapes import Tape
from wormway.host.core import new_output_tape
from wormway.host.gate import Order
from wormway.host.session import Session
from wormway.rt.commands import TAP


class Taps:
    def __init__(self, session: Session) -> None:
        self._session = session
        self._tapes: dict[int, Tape] = {}
        self._erased_to = 0

    def tape(self, player: int) -> Tape:
        """Call it under the session's lock."""
        session = self._session
        if player not in self._tapes:
            tape = self._tapes[player] = new_output_tape(session.channels, session.sample_rate)
            session.gate.send(Order(TAP, player, parcel={"tape": tape}))
        return self._tapes[player]

    def erase(self, end: int) -> None:
        """What has been read. An empty player writes nothing, so it would come round again."""
        first, self._erased_to = self._erased_to, end
        for tape in list(self._tapes.values()):
            size = tape.samples.shape[1]
            clear_of_the_callback = self._session.core.now + self._session.sample_rate - size
            tape.samples[:, np.arange(max(first, clear_of_the_callback), end) % size] = 0
