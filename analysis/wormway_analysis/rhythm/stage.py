"""The rhythm of a source: its attacks, its pulse and its bars."""

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.frames.spectrogram import Spectrogram
from wormway_analysis.rhythm.attacks import Attacks, find_attacks
from wormway_analysis.rhythm.bar import (
    beat_differences,
    beats_per_bar,
    first_downbeat,
    jump_cycle,
    sixteenths_of,
)
from wormway_analysis.rhythm.beats import regular_beats
from wormway_analysis.rhythm.grid import Grid
from wormway_analysis.rhythm.pulse import find_pulse
from wormway_analysis.snapshot.schema import Beat, Rhythm
from wormway_analysis.snapshot.settings import Settings

DOUBTFUL_BPM = 100.0  # from here up, half the tempo is a likely one too


def analyze_rhythm(audio: Float32s, spectrogram: Spectrogram, settings: Settings) -> Rhythm:
    """The rhythm of audio of shape (channels, samples). Its spectrogram shows the bars."""
    attacks = find_attacks(audio, spectrogram.sample_rate)
    return Rhythm(attacks.samples, _beat(spectrogram, attacks, settings))


def _beat(spectrogram: Spectrogram, attacks: Attacks, settings: Settings) -> Beat | None:
    """None for a source with no pulse. What the settings give replaces the estimate."""
    sample_rate, samples = spectrogram.sample_rate, spectrogram.samples
    grid = _beat_grid(attacks, sample_rate, samples, settings)
    if grid is None:
        return None
    sixteenths = sixteenths_of(spectrogram.spectra, spectrogram.levels, spectrogram.hop, grid)
    differences = beat_differences(sixteenths)
    per_bar = settings.beats_per_bar or beats_per_bar(differences)
    if settings.downbeat is None:
        opening = float(grid.beats_at(attacks.samples[0] if len(attacks.samples) else 0))
        downbeat = first_downbeat(sixteenths, per_bar, opening)
    else:
        downbeat = round(float(grid.beats_at(settings.downbeat * sample_rate))) % per_bar
    downbeat = min(downbeat, len(grid.times) - 1)  # a source may end before its first bar line
    is_estimate = settings.bpm is None and settings.beats_per_bar is None
    is_fast = 60 * sample_rate / grid.period >= DOUBTFUL_BPM
    cycle = jump_cycle(
        differences, per_bar, samples / grid.period, may_be_doubled=is_estimate and is_fast
    )
    return Beat(grid.period, grid.times, per_bar, downbeat, cycle)


def _beat_grid(attacks: Attacks, sample_rate: int, samples: int, settings: Settings) -> Grid | None:
    if settings.downbeat is not None and not 0 <= settings.downbeat * sample_rate < samples:
        raise WormwayError(
            f"the downbeat is at {settings.downbeat:g} s, outside the source: "
            f"give one from 0 to {samples / sample_rate:.3f} s"
        )
    if settings.bpm is not None:
        grid = regular_beats(attacks, 60 * sample_rate / settings.bpm, samples)
    elif (found := find_pulse(attacks, sample_rate, samples)) is not None:
        grid = found
    else:
        if settings.downbeat is not None or settings.beats_per_bar is not None:
            warn("the source has no beat to make bars of: give its bpm as well")
        return None
    if settings.downbeat is None:
        return grid
    return grid.moved_to(settings.downbeat * sample_rate, samples)
