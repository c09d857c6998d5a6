"""The first stage of an analysis, which the rhythm and the frames share."""

from dataclasses import dataclass

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.progress import Progress, unreported
from wormway_analysis.frames.spectrum import mel_frames, sounding
from wormway_analysis.snapshot.schema import SILENCE_DB
from wormway_analysis.snapshot.settings import Settings, window_and_hop


@dataclass(frozen=True, eq=False)
class Spectrogram:
    """The first four fields of `Frames`, and the source that they measure."""

    window: int
    hop: int
    spectra: Float32s
    levels: Float32s
    sample_rate: int
    samples: int


def analyze_spectra(
    audio: Float32s, sample_rate: int, settings: Settings, progress: Progress = unreported
) -> Spectrogram:
    """The Mel spectra and levels of audio of shape (channels, samples)."""
    window, hop = window_and_hop(settings, sample_rate)
    spectra, levels = mel_frames(
        audio,
        sample_rate,
        window=window,
        hop=hop,
        bands=settings.bands,
        min_freq=settings.min_freq,
        max_freq=settings.max_freq,
        progress=progress,
    )
    if not sounding(levels).any():
        raise WormwayError(f"the source is silent: nothing in it varies above {SILENCE_DB:g} dBFS")
    return Spectrogram(window, hop, spectra, levels, sample_rate, audio.shape[1])
