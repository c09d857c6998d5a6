"""The formats that can be written, and what each can hold."""

from collections.abc import Collection, Iterable, Iterator
from dataclasses import dataclass
from pathlib import Path
from typing import NamedTuple

import numpy as np

from wormway_analysis.base.arrays import Float32s, Int32s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.limits import MAX_SAMPLE_RATE
from wormway_analysis.metadata.edits import widest
from wormway_analysis.metadata.model import DOUBLE, FLOAT, Encoding

FLAC_COUNT_BITS = 36  # of its header's count of samples

FLOAT_BITS = 32
_DITHERED_BITS = 16  # at 24, the steps are as fine as a float's own near full scale


class Lack(NamedTuple):
    """What a format can't hold, and the option and value that would suit it."""

    words: str
    option: str | None = None
    value: int | None = None


@dataclass(frozen=True)
class Format:
    """A format, under libsndfile's name for it."""

    name: str
    depths: tuple[int, ...]  # in bits, the usual one first; none if it is lossy
    max_channels: int
    rates: Collection[int]
    holds_loop: bool = False
    encodings: tuple[Encoding, ...] = ()  # that a source may keep, from the narrowest
    max_bytes: int | None = None
    max_samples: int | None = None

    def encoding(self, bits: int | None, own: Encoding | None = None) -> Encoding:
        """The bits asked for; or one that holds the audio's `own`; or else its usual one.

        A lossy encoder is given floats.
        """
        if own and not bits and self.encodings:
            return next((e for e in self.encodings if widest(e, own) == e), self.encodings[-1])
        bits = bits or (self.depths[0] if self.depths else FLOAT_BITS)
        return Encoding(bits, is_float=bits == FLOAT_BITS)

    def lack(
        self, sample_rate: int, channels: int, samples: int, loop: bool, bits: int | None
    ) -> Lack | None:
        """What of this the format can't hold, if anything."""
        if not 1 <= channels <= self.max_channels:
            words = f"holds 1 to {self.max_channels} channels, not {channels}"
            return Lack(words, "--channels", self.max_channels)
        if rates := self._rates_without(sample_rate):
            usual = 48_000 if sample_rate % 11_025 else 44_100  # of the same family
            return Lack(f"holds rates {rates}, not {sample_rate}", "--sample-rate", usual)
        if loop and not self.holds_loop:
            return Lack("holds no loop points")
        if bits and bits not in self.depths:
            held = " or ".join(map(str, sorted(self.depths)))
            return Lack(f"holds {held} bits, not {bits}" if held else "has no bit depth to set")
        width = channels * self.encoding(bits).bits // 8
        most = self.max_bytes // width if self.max_bytes else self.max_samples
        if most is not None and samples > most:
            return Lack(f"holds at most {most // sample_rate} s of this audio")
        return None

    def _rates_without(self, sample_rate: int) -> str | None:
        """Its rates in words, if this is not one of them."""
        if sample_rate in self.rates:
            is_uneven = self is FLAC and sample_rate > 65535 and sample_rate % 10
            return "above 65535 Hz in steps of 10" if is_uneven else None
        if isinstance(self.rates, range):
            return f"from {self.rates[0]} to {self.rates[-1]} Hz"
        return f"of {', '.join(map(str, self.rates))} Hz"


_ANY_RATE = range(1, MAX_SAMPLE_RATE + 1)
_MPEG_RATES = (8000, 11025, 12000, 16000, 22050, 24000, 32000, 44100, 48000)

_INTEGERS = tuple(map(Encoding, (8, 16, 24)))
_ANY_ENCODING = (*_INTEGERS, FLOAT, Encoding(32), DOUBLE)

WAV = Format("WAV", (FLOAT_BITS, 24, 16), 1024, _ANY_RATE, True, _ANY_ENCODING)
AIFF = Format("AIFF", (24, 16), 1024, _ANY_RATE, True, _ANY_ENCODING, max_bytes=2**31 - 1024)
FLAC = Format(
    "FLAC", (24, 16), 8, range(1, 655_351), True, _INTEGERS, max_samples=2**FLAC_COUNT_BITS - 1
)
OGG = Format("OGG", (), 255, range(8000, 192_001), holds_loop=True)
MP3 = Format("MP3", (), 2, _MPEG_RATES)

_BY_SUFFIX = {".wav": WAV, ".aiff": AIFF, ".aif": AIFF, ".flac": FLAC, ".ogg": OGG, ".mp3": MP3}


def format_for(
    path: Path,
    sample_rate: int | None = None,
    channels: int | None = None,
    *,
    samples: int = 0,
    loop: bool = False,
    bits: int | None = None,
    options: Collection[str] = (),
) -> Format:
    """The format that the path's extension names. Refuses one that can't hold the audio.

    None is a rate or channels not yet known. The remedy may name one of the command's `options`.
    """
    chosen = _BY_SUFFIX.get(path.suffix.lower())
    if chosen is None:
        raise WormwayError(
            f"{path} has no extension that names a format. Use one of {', '.join(_BY_SUFFIX)}."
        )
    audio = sample_rate or 44_100, channels or 1, samples, loop, bits  # all formats hold those
    if lack := chosen.lack(*audio):
        remedy = "Change that" if WAV.lack(*audio) else "Use .wav"
        if lack.option in options:
            remedy = f"Give {lack.option} {lack.value}, or use .wav"
        raise WormwayError(f"{path} can't be written: {chosen.name} {lack.words}. {remedy}.")
    return chosen


def as_integers(blocks: Iterable[Float32s], bits: int) -> Iterator[Int32s]:
    """Floats as integers in the top `bits` of 32, with triangular dither that ignores blocks.

    A sample that the depth holds exactly has no error to hide, so silence stays silent and
    what was copied from a source of that depth stays the source's.
    """
    rng, scale = np.random.default_rng(0), 2 ** (bits - 1)
    for block in blocks:
        steps = block.astype(np.float64) * scale
        if bits <= _DITHERED_BITS:
            steps += rng.triangular(-1, 0, 1, block.shape[::-1]).T * (steps != np.rint(steps))
        yield np.clip(np.rint(steps), -scale, scale - 1).astype(np.int32) << (32 - bits)
