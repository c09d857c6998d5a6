"""The units of a source, and what each is like."""

from collections.abc import Sequence

import numpy as np

from wormway_analysis.base.arrays import Float32s, Int64s
from wormway_analysis.base.progress import Progress, portion, unreported
from wormway_analysis.snapshot.schema import Rhythm, SourceFile
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.unit_schema import Descriptors, Segments
from wormway_analysis.units.framing import PitchBand, curve_hop
from wormway_analysis.units.harmony import bass_classes, chroma_curve, chroma_of, find_key
from wormway_analysis.units.notes import NoteTrack, find_tuning, unit_notes
from wormway_analysis.units.pitch import fundamental_curve
from wormway_analysis.units.segmentation import bar_places, find_units
from wormway_analysis.units.summary import Summary, curve_rows, unit_loudness
from wormway_analysis.units.timbre import timbre_curves

STAGE = "units"
PORTIONS = ((0.1, 0.55), (0.55, 0.8), (0.8, 0.9))  # of the work: timbre, pitch and chroma


def analyze_segments(
    audio: Float32s,
    sample_rate: int,
    files: Sequence[SourceFile],
    rhythm: Rhythm,
    settings: Settings,
    progress: Progress = unreported,
) -> Segments:
    """Cut and describe audio of shape (channels, samples). The same input gives the same result."""
    hop, band = curve_hop(sample_rate), PitchBand(audio, sample_rate)
    tuning = find_tuning(band)
    curves = find_curves(audio, sample_rate, band, tuning, progress)
    joints = sorted({file.start for file in files} - {audio.shape[1]})
    method, starts, ends = find_units(audio, sample_rate, joints, rhythm, curves, settings)
    notes = unit_notes(band, starts, ends, tuning)
    descriptors = unit_descriptors(audio, starts, ends, curves, hop, notes)
    bass = bass_classes(notes, descriptors.fundamental, tuning)
    beat = rhythm.beat if method == "beat" else None
    places = bar_places(starts, ends, beat) if beat else np.zeros(len(starts))
    progress(STAGE, 1)
    return Segments(
        method=method,
        starts=starts,
        ends=ends,
        bar_places=places.astype(np.int32),
        per_bar=int(beat.metres.max()) if beat else 1,
        descriptors=descriptors,
        curves=curves,
        curve_hop=hop,
        curve_rows=curve_rows(starts, ends, hop, len(curves.loudness)),
        bass=bass,
        key=find_key(descriptors.chroma, bass, ends - starts),
    )


def find_curves(
    audio: Float32s,
    sample_rate: int,
    band: PitchBand,
    tuning: float,
    progress: Progress = unreported,
) -> Descriptors:
    """The `curves` of `Segments`."""
    hop = curve_hop(sample_rate)
    centres = np.arange(0, audio.shape[1], hop)
    timbre, pitch, harmony = (portion(progress, *span) for span in PORTIONS)
    return Descriptors(
        **timbre_curves(audio, sample_rate, hop, lambda done: timbre(STAGE, done)),
        fundamental=fundamental_curve(band, centres, lambda done: pitch(STAGE, done)),
        chroma=chroma_curve(band, centres, tuning, lambda done: harmony(STAGE, done)),
    )


def unit_descriptors(
    audio: Float32s, starts: Int64s, ends: Int64s, curves: Descriptors, hop: int, notes: NoteTrack
) -> Descriptors:
    """The `descriptors` of `Segments`."""
    summary = Summary(starts, ends, hop, curves.loudness)
    own = {
        "loudness": unit_loudness(audio, starts, ends),
        "fundamental": summary.fundamental(curves.fundamental),
        "bark": summary.mean(curves.bark),
        "chroma": chroma_of(notes),
    }
    means = {
        name: summary.weighted_mean(row) for name, row in vars(curves).items() if name not in own
    }
    return Descriptors(**own, **means)
