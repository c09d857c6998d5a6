"""The analysis of a source's units, stage by stage."""

from wormway_analysis.base.progress import Progress, portion, unreported
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.snapshot.unit_schema import Segments, UnitAnalysis, Viewpoints
from wormway_analysis.structure.alphabet import OracleBuilder
from wormway_analysis.structure.clustering import cluster_units
from wormway_analysis.structure.models import build_models
from wormway_analysis.units.segments import analyze_segments


def analyze_units(source: Snapshot, progress: Progress = unreported) -> UnitAnalysis:
    """All that the unit modes need, from a snapshot's audio, rhythm and settings."""
    segments = analyze_segments(
        source.audio,
        source.sample_rate,
        source.files,
        source.rhythm,
        source.settings,
        portion(progress, 0, 0.8),
    )
    return with_structure(segments, source.settings, portion(progress, 0.8, 1))


def with_structure(segments: Segments, settings: Settings, progress: Progress) -> UnitAnalysis:
    progress("clusters of units", 0)
    clusters = cluster_units(segments.descriptors, settings)
    progress("oracle", 0.5)
    oracle = OracleBuilder(segments).oracle(Viewpoints())
    progress("oracle", 1)
    return UnitAnalysis(segments, clusters, build_models(segments), oracle)
