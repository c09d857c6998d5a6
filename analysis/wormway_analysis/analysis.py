"""Making the parts of a snapshot. Each stage is imported only if it has to run."""

from dataclasses import replace

from wormway_analysis.corpus import Corpus
from wormway_analysis.progress import Progress, portion, unreported
from wormway_analysis.snapshot.parts import Parts
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.spectral_analysis import Spectrogram, analyze_spectra

_SPECTRA_END, _RHYTHM_END = 0.1, 0.2  # of the progress


def analyze(
    corpus: Corpus, settings: Settings, parts: Parts, progress: Progress = unreported
) -> Snapshot:
    """A snapshot that holds the rhythm and `parts`."""
    from wormway_analysis.rhythm_analysis import analyze_rhythm

    audio, rate = corpus.audio, corpus.sample_rate
    spectrogram = analyze_spectra(audio, rate, settings, portion(progress, 0, _SPECTRA_END))
    progress("rhythm", _SPECTRA_END)
    rhythm = analyze_rhythm(audio, spectrogram, settings)
    bare = Snapshot(
        audio=audio, sample_rate=rate, files=corpus.files, settings=settings, rhythm=rhythm
    )
    return completed(bare, parts, portion(progress, _RHYTHM_END, 1), spectrogram)


def completed(
    snapshot: Snapshot,
    parts: Parts,
    progress: Progress = unreported,
    spectrogram: Spectrogram | None = None,
) -> Snapshot:
    """The snapshot with those of `parts` that it lacks."""
    if "frames" in parts - snapshot.parts:
        from wormway_analysis.frame_analysis import analyze_frames

        audio, rate, settings = snapshot.audio, snapshot.sample_rate, snapshot.settings
        spectrogram = spectrogram or analyze_spectra(audio, rate, settings)
        frames = analyze_frames(spectrogram, snapshot.rhythm, settings, progress)
        snapshot = replace(snapshot, _frames=frames)
    return snapshot
