"""The formats that can be written, and what each can hold."""

from collections.abc import Collection
from dataclasses import dataclass
from pathlib import Path

from wormway_analysis.audio.depth import FLOAT_BITS
from wormway_analysis.errors import WormwayError
from wormway_analysis.limits import MAX_SAMPLE_RATE


@dataclass(frozen=True)
class Format:
    """A format, under libsndfile's name for it."""

    name: str
    depths: tuple[int, ...]  # in bits, the usual one first; none if it is lossy
    max_channels: int
    rates: Collection[int]
    holds_loop: bool = False
    max_bytes: int | None = None

    def depth(self, bits: int | None) -> int:
        """The bits asked for, or else its own. A lossy encoder is given floats."""
        return bits or (self.depths[0] if self.depths else FLOAT_BITS)

    def lack(
        self, sample_rate: int, channels: int, samples: int, loop: bool, bits: int | None
    ) -> str | None:
        """What of this the format can't hold, if anything."""
        if not 1 <= channels <= self.max_channels:
            return f"holds 1 to {self.max_channels} channels, not {channels}"
        if sample_rate not in self.rates:
            return f"holds rates {_in_words(self.rates)} Hz, not {sample_rate}"
        if self is FLAC and sample_rate > 65535 and sample_rate % 10:
            return f"holds rates above 65535 Hz in steps of 10, not {sample_rate}"
        if loop and not self.holds_loop:
            return "holds no loop points"
        if bits and bits not in self.depths:
            held = " or ".join(map(str, sorted(self.depths)))
            return f"holds {held} bits, not {bits}" if held else "has no bit depth to set"
        width = channels * self.depth(bits) // 8
        if self.max_bytes is not None and width * samples > self.max_bytes:
            return f"holds at most {self.max_bytes // width // sample_rate} s of this audio"
        return None


_ANY_RATE = range(1, MAX_SAMPLE_RATE + 1)
_MPEG_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)

WAV = Format("WAV", (FLOAT_BITS, 24, 16), 1024, _ANY_RATE, holds_loop=True)
AIFF = Format("AIFF", (24, 16), 1024, _ANY_RATE, max_bytes=2**31 - 1024)
FLAC = Format("FLAC", (24, 16), 8, range(1, 655_351), holds_loop=True)
OGG = Format("OGG", (), 255, range(8000, 192_001), holds_loop=True)
MP3 = Format("MP3", (), 2, _MPEG_RATES)

_BY_SUFFIX = {".wav": WAV, ".aiff": AIFF, ".aif": AIFF, ".flac": FLAC, ".ogg": OGG, ".mp3": MP3}


def format_for(
    path: Path, sample_rate: int, channels: int, samples: int, loop: bool, bits: int | None = None
) -> Format:
    """The format that the path's extension names. Refuses one that can't hold the audio."""
    chosen = _BY_SUFFIX.get(path.suffix.lower())
    if chosen is None:
        raise WormwayError(
            f"{path} has no extension that names a format. Use one of {', '.join(_BY_SUFFIX)}."
        )
    audio = sample_rate, channels, samples, loop, bits
    if lack := chosen.lack(*audio):
        remedy = "Change that" if WAV.lack(*audio) else "Use .wav"
        raise WormwayError(f"{path} can't be written: {chosen.name} {lack}. {remedy}.")
    return chosen


def _in_words(rates: Collection[int]) -> str:
    if isinstance(rates, range):
        return f"from {rates[0]} to {rates[-1]}"
    return "of " + ", ".join(map(str, rates))
