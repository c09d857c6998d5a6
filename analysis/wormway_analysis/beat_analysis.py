"""The beat of a source: its pulse, its bars, and the links and loops that keep to them."""

import warnings

from wormway_analysis.arrays import Float32s
from wormway_analysis.errors import WormwayError, WormwayWarning
from wormway_analysis.loops.candidates import quantized_loops
from wormway_analysis.rhythm.attacks import Attacks
from wormway_analysis.rhythm.bar import (
    beat_differences,
    beats_per_bar,
    first_downbeat,
    jump_cycle,
    sixteenths_of,
)
from wormway_analysis.rhythm.beats import regular_beats
from wormway_analysis.rhythm.cycle_links import cycle_links
from wormway_analysis.rhythm.grid import Grid
from wormway_analysis.rhythm.pulse import find_pulse
from wormway_analysis.snapshot.schema import Beat, Links
from wormway_analysis.snapshot.settings import Settings

DOUBTFUL_BPM = 100.0  # from here up, half the tempo is a likely one too


def analyze_beat(
    spectra: Float32s,
    levels: Float32s,
    links: Links,
    attacks: Attacks,
    *,
    hop: int,
    sample_rate: int,
    samples: int,
    settings: Settings,
) -> Beat | None:
    """None for a source with no pulse. What the settings give replaces the estimate."""
    grid = _beat_grid(attacks, sample_rate, samples, settings)
    if grid is None:
        return None
    sixteenths = sixteenths_of(spectra, levels, hop, grid)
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
    in_time = cycle_links(spectra, levels, links, hop, grid, cycle)
    loops = quantized_loops(
        spectra, levels, [links, in_time], hop, samples, grid=grid, attacks=attacks.samples
    )
    return Beat(grid.period, grid.times, per_bar, downbeat, cycle, in_time, loops)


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
            message = "the source has no beat to make bars of: give its bpm as well"
            warnings.warn(message, WormwayWarning, stacklevel=2)
        return None
    if settings.downbeat is None:
        return grid
    return grid.moved_to(settings.downbeat * sample_rate, samples)
