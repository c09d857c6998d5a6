"""The sound that a player's `target` names: a file, an input or another player."""

import numpy as np

from wormway.control.state import EngineState
from wormway.dsp.feeds import Feed
from wormway.dsp.source import polarity_of
from wormway.spec.parameters import Sound
from wormway_analysis.audio.resample import resample
from wormway_analysis.base.arrays import Float32s


class Targets:
    def __init__(self, state: EngineState) -> None:
        self._state = state
        self._files: dict[int, dict[str, Float32s]] = {}  # the one that each player last read

    def has(self, player: int, name: str | None) -> bool:
        return not (name and Sound.is_file(name)) or name in self._files.get(player, ())

    async def read(self, player: int, name: str | None) -> None:
        if name and not self.has(player, name):
            audio = await self._state.loop.in_worker(_in_mono, name, self._state.sample_rate)
            self._files[player] = {name: audio}

    def get(self, player: int, name: str | None) -> Feed | Float32s | None:
        if name is None or name == Sound.MIDI:
            return None
        if Sound.is_file(name):
            return self._files.get(player, {}).get(name)
        self._files.pop(player, None)
        core, (kind, _, number) = self._state.core, name.partition(" ")
        if kind == "player":
            return core.slots[int(number) - 1].feed
        return core.inputs.feeds[int(number or 0)] if core.inputs else None


def _in_mono(path: str, sample_rate: int) -> Float32s:
    from wormway_analysis.audio.read import read_audio

    audio, own_rate = read_audio(path)
    mono = polarity_of(audio)[None] @ audio / np.float32(len(audio))
    return np.ascontiguousarray(resample(mono, own_rate, sample_rate)[0])
