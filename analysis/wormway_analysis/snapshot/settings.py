"""The settings of an analysis."""

from dataclasses import dataclass


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What the user asked for. None leaves the choice to the analysis."""

    window: int | None = None  # samples; else the power of two nearest to 46 ms
    hop: int | None = None  # samples; else a quarter of the window
    bands: int = 64
    min_freq: float = 20.0
    max_freq: float = 5000.0
    neighbours: int = 64
    clusters: int | None = None  # else twice the eigengap's
    cluster_threshold: float | None = None
    bpm: float | None = None
    downbeat: float | None = None  # seconds
    beats_per_bar: int | None = None
