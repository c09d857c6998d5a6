"""Making the parts of a snapshot. Each stage is imported only if it has to run."""

from dataclasses import replace
from typing import Any

from wormway_analysis.base.progress import Progress, portion, unreported
from wormway_analysis.pipeline.corpus import Corpus, corpus_of
from wormway_analysis.snapshot.parts import Parts
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot

_RHYTHM_END = 0.25  # of the progress


def analyze(
    corpus: Corpus, settings: Settings, parts: Parts, progress: Progress = unreported
) -> Snapshot:
    """A snapshot that holds the rhythm and `parts`."""
    from wormway_analysis.pipeline.files import analyze_each
    from wormway_analysis.rhythm.stage import analyze_rhythm

    if len(corpus.files) > 1 and not settings.spans_files:
        begun = analyze_each(corpus, settings, portion(progress, 0, 0.5))
        return completed(begun, parts, portion(progress, 0.5, 1))
    audio, rate = corpus.audio, corpus.sample_rate
    rhythm = analyze_rhythm(audio, rate, settings, corpus.files, portion(progress, 0, _RHYTHM_END))
    bare = Snapshot(**vars(corpus), settings=settings, rhythm=rhythm)
    return completed(bare, parts, portion(progress, _RHYTHM_END, 1))


def completed(snapshot: Snapshot, parts: Parts, progress: Progress = unreported) -> Snapshot:
    """The snapshot with those of `parts` that it lacks."""
    missing = parts - snapshot.parts
    halfway = ("frames" in missing) / max(len(missing), 1)
    made: dict[str, Any] = {}
    if "frames" in missing:
        from wormway_analysis.frames.spectrogram import analyze_spectra
        from wormway_analysis.pipeline.frames import analyze_frames

        settings, share = snapshot.settings, portion(progress, 0, halfway)
        spectrogram = analyze_spectra(snapshot.audio, snapshot.sample_rate, settings)
        made["_frames"] = analyze_frames(spectrogram, snapshot.rhythm, settings, share)
    if "units" in missing:
        from wormway_analysis.pipeline.files import analyze_each
        from wormway_analysis.pipeline.units import analyze_units

        settings, share = snapshot.settings, portion(progress, halfway, 1)
        if len(snapshot.files) > 1 and snapshot.rhythm.files and not settings.spans_files:
            made["_units"] = analyze_each(corpus_of(snapshot), settings, share).unit_analysis
        else:
            made["_units"] = analyze_units(snapshot, share)
    return replace(snapshot, **made) if made else snapshot
