"""The settings of an analysis."""

from dataclasses import Field, dataclass, field, fields
from numbers import Integral, Real
from typing import Any, get_args

from wormway_analysis.errors import WormwayError

MIN_WINDOW = 128
MAX_WINDOW = 16384
MIN_HOP = 32
MAX_CLUSTERS = 50


def _setting(default: float | None, low: float, high: float, text: str) -> Any:
    return field(default=default, metadata={"help": text, "range": (low, high)})


@dataclass(frozen=True, kw_only=True)
class Settings:
    """What the user asked for. None leaves the choice to the analysis."""

    window: int | None = _setting(
        None, MIN_WINDOW, MAX_WINDOW, "Samples in a frame; else the power of two nearest to 46 ms."
    )
    hop: int | None = _setting(
        None, MIN_HOP, MAX_WINDOW, "Samples from frame to frame; else a quarter of the window."
    )
    bands: int = _setting(64, 2, 512, "Mel bands in which frames are compared.")
    min_freq: float = _setting(20.0, 0, 96_000, "Lower edge of the bands, in Hz.")
    max_freq: float = _setting(5000.0, 1, 384_000, "Upper edge of the bands, in Hz.")
    neighbours: int = _setting(64, 1, 1024, "Links kept from each frame to its nearest others.")
    clusters: int | None = _setting(
        None, 1, MAX_CLUSTERS, "Clusters of similar frames; else twice what the eigengap finds."
    )
    cluster_threshold: float | None = _setting(
        None, 0, 1, "Greatest distance of a link that counts in clustering; else automatic."
    )
    bpm: float | None = _setting(None, 20, 999, "Tempo in beats per minute; else it is detected.")
    downbeat: float | None = _setting(
        None, 0, 1_000_000, "Time of the first beat of any bar, in seconds; else it is detected."
    )
    beats_per_bar: int | None = _setting(None, 1, 32, "Beats in a bar; else they are detected.")

    def __post_init__(self) -> None:
        for setting in fields(self):
            object.__setattr__(self, setting.name, _checked(setting, getattr(self, setting.name)))
        if self.window is not None and self.hop is not None and self.hop > self.window:
            raise WormwayError(
                f"hop is {self.hop}, but must be from {MIN_HOP} to the window, {self.window}."
            )
        if self.min_freq >= self.max_freq:
            raise WormwayError(
                f"min_freq is {self.min_freq:g}, but must be below max_freq, {self.max_freq:g}."
            )


def _checked(setting: Field[Any], value: Any) -> float | None:
    """The value as a plain int or float, so that equal settings are stored and cached alike."""
    if value is None and setting.default is None:
        return None
    low, high = setting.metadata["range"]
    whole = int in (setting.type, *get_args(setting.type))
    is_number = isinstance(value, Integral if whole else Real) and not isinstance(value, bool)
    if not (is_number and low <= value <= high):
        kind = "a whole number" if whole else "a number"
        shown = value if isinstance(value, Real) else repr(value)
        raise WormwayError(f"{setting.name} is {shown}, but must be {kind} from {low} to {high}.")
    return int(value) if whole else float(value)
