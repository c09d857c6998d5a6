"""The settings of an analysis.

Each is a dataclass field whose `check` refuses a bad value and returns a good one in plain types,
so that equal settings are stored and cached alike.
"""

import contextlib
import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, fields, replace
from numbers import Integral, Real
from typing import Any, Self

from wormway_analysis.base.errors import WormwayError
from wormway_analysis.channels.layouts import NAMES, is_layout_name
from wormway_analysis.snapshot.given_beats import MAX_BPM, MIN_BPM, GivenBeats, checked_beats
from wormway_analysis.snapshot.schema import MAX_BEATS_PER_BAR
from wormway_analysis.snapshot.unit_schema import Descriptors

WINDOW_SECONDS = 0.046
HOPS_PER_WINDOW = 4
MIN_WINDOW = 128
MAX_WINDOW = 16384
MIN_HOP = 32
MAX_CLUSTERS = 50

SEGMENTATIONS = ("auto", "beat", "onset", "uniform", "pitch", "file")
DESCRIPTORS = tuple(descriptor.name for descriptor in fields(Descriptors))


def whole(default: int | None, low: int, high: int, text: str) -> Any:
    return _ranged(default, low, high, text, is_whole=True)


def number(default: float | None, low: float, high: float, text: str) -> Any:
    return _ranged(default, low, high, text, is_whole=False)


def one_of(choices: Sequence[str], text: str) -> Any:
    """The first choice is the default."""

    def check(name: str, value: object) -> str:
        if not (isinstance(value, str) and value in choices):
            raise _refusal(name, value, f"one of {', '.join(choices)}")
        return str(value)

    return _setting(choices[0], check, text, metavar="|".join(choices))


def some_of(default: str, choices: Sequence[str], text: str) -> Any:
    """One or more choices in any order, as a sequence or as text with commas."""

    def check(name: str, value: object) -> tuple[str, ...]:
        given = [item.strip() for item in value.split(",")] if isinstance(value, str) else value
        if not (isinstance(given, list | tuple) and given and all(x in choices for x in given)):
            raise _refusal(name, value, f"one or more of {', '.join(choices)}")
        return tuple(choice for choice in choices if choice in given)

    return _setting((default,), check, text, metavar="NAME,...")


def layout_name(text: str) -> Any:
    def check(name: str, value: object) -> str | None:
        if value is not None and not (isinstance(value, str) and is_layout_name(value)):
            wanted = f"one of {', '.join(NAMES)}; or each channel's speaker, such as L,C,R"
            raise _refusal(name, value, wanted)
        return value and value.strip().lower()

    return _setting(None, check, text, metavar="NAME")


def spans(text: str) -> Any:
    """Pairs of start and end, in seconds."""

    def check(name: str, value: Any) -> tuple[tuple[float, float], ...]:
        with contextlib.suppress(TypeError, ValueError, OverflowError):
            pairs = tuple((float(start), float(end)) for start, end in value)
            if all(-math.inf < start <= end < math.inf for start, end in pairs):
                return pairs
        raise WormwayError(f"{name} must be pairs of start and end, in seconds.")

    return _setting((), check, text)


def beat_lists(text: str) -> Any:
    return _setting((), checked_beats, text)


def check_fields(options: Any) -> None:
    """Run the check of each field of a frozen dataclass, and store what it returns."""
    for each in fields(options):
        if check := each.metadata.get("check"):
            object.__setattr__(options, each.name, check(each.name, getattr(options, each.name)))


def _ranged(default: float | None, low: float, high: float, text: str, *, is_whole: bool) -> Any:
    def check(name: str, value: Any) -> float | None:
        if value is None and default is None:
            return None
        fits = isinstance(value, Integral if is_whole else Real) and not isinstance(value, bool)
        if not (fits and low <= value <= high):
            kind = "a whole number" if is_whole else "a number"
            raise _refusal(name, value, f"{kind} from {low} to {high}")
        return int(value) if is_whole else float(value)

    return _setting(default, check, text)


def _setting(
    default: object, check: Callable[[str, Any], object], text: str, metavar: str | None = None
) -> Any:
    return field(default=default, metadata={"check": check, "help": text, "metavar": metavar})


def _refusal(name: str, value: object, wanted: str) -> WormwayError:
    shown = value if isinstance(value, Real) else repr(value)
    return WormwayError(f"{name} is {shown}, but must be {wanted}.")


@dataclass(frozen=True, kw_only=True)
class _FrameSettings:
    """Those that shape the audio, the rhythm and the frames."""

    window: int | None = whole(
        None, MIN_WINDOW, MAX_WINDOW, "Frame length in samples. Default: about 46 ms."
    )
    hop: int | None = whole(
        None, MIN_HOP, MAX_WINDOW, "Samples between frames. Default: a quarter of the window."
    )
    bands: int = whole(64, 2, 512, "Number of Mel bands for comparing frames.")
    min_freq: float = number(20.0, 0, 96_000, "Lower edge of the bands, in Hz.")
    max_freq: float = number(5000.0, 1, 384_000, "Upper edge of the bands, in Hz.")
    neighbours: int = whole(64, 1, 1024, "Number of similar frames linked to each frame.")
    clusters: int | None = whole(
        None, 1, MAX_CLUSTERS, "Number of frame clusters. Default: automatic."
    )
    cluster_threshold: float | None = number(
        None, 0, 1, "Greatest link distance used in frame clustering. Default: automatic."
    )
    bpm: float | None = number(
        None, MIN_BPM, MAX_BPM, "Tempo in beats per minute. Default: detected."
    )
    downbeat: float | None = number(
        None, 0, 1_000_000, "Time of any downbeat, in seconds. Default: detected."
    )
    beats_per_bar: int | None = whole(
        None, 1, MAX_BEATS_PER_BAR, "Beats in a bar. Default: detected."
    )
    beats: tuple[GivenBeats, ...] = beat_lists(
        "A file of beat times, Audacity labels or MIDI. Default: NAME.beats, or detected."
    )
    layout: str | None = layout_name(
        "Channel layout, such as 5.1, L,C,R, ambix or fuma. Default: the file's."
    )


@dataclass(frozen=True, kw_only=True)
class _UnitSettings:
    """Those that shape the units alone."""

    segment: str = one_of(
        SEGMENTATIONS, "How each file is cut into units; auto keeps a one-shot whole."
    )
    unit_seconds: float | None = number(
        None, 0.01, 3600, "Length of a uniform unit, in seconds. Default: about 0.25."
    )
    markers: tuple[tuple[float, float], ...] = spans(
        "An Audacity label file, whose points or regions mark the units."
    )
    unit_clustering: str = one_of(("kmeans", "dbscan", "qt"), "How the units are clustered.")
    cluster_by: tuple[str, ...] = some_of(
        "mfcc", DESCRIPTORS, f"What the units are clustered on: any of {', '.join(DESCRIPTORS)}."
    )
    unit_clusters: int | None = whole(
        None, 1, 1000, "Number of unit clusters for kmeans. Default: automatic."
    )
    cluster_radius: float | None = number(
        None, 0, 1000, "Radius for dbscan, or diameter for qt. Default: automatic."
    )
    cluster_size: int | None = whole(
        None, 1, 1_000_000, "Density for dbscan, or smallest cluster for qt. Default: automatic."
    )


@dataclass(frozen=True, kw_only=True)
class Settings(_UnitSettings, _FrameSettings):
    """What the user asked for. None leaves the choice to the analysis."""

    def __post_init__(self) -> None:
        check_fields(self)
        if self.window is not None and self.hop is not None and self.hop > self.window:
            raise WormwayError(
                f"hop is {self.hop}, but must be from {MIN_HOP} to the window, {self.window}."
            )
        if self.min_freq >= self.max_freq:
            raise WormwayError(
                f"min_freq is {self.min_freq:g}, but must be below max_freq, {self.max_freq:g}."
            )
        if self.markers and self.segment != "auto":
            raise WormwayError(
                f"segment is {self.segment!r}, but the labels mark the units. Give one of the two."
            )
        if self.beats and self.bpm is not None:
            raise WormwayError(
                f"bpm is {self.bpm:g}, but the beats set the tempo. Give one of the two."
            )

    def for_other_sources(self) -> Self:
        """Without what is true of one recording alone."""
        return replace(self, markers=(), beats=(), bpm=None, downbeat=None, beats_per_bar=None)

    def for_frames(self) -> Self:
        """Without those that shape the units alone."""
        return replace(self, **vars(_UnitSettings()))

    def for_one_file(self, beats: GivenBeats | None) -> "Settings":
        """Only those that bear on a file of a corpus, with the beats that are given for it."""
        return Settings(
            bpm=self.bpm,
            beats_per_bar=self.beats_per_bar,
            beats=(replace(beats, file=""),) if beats else (),
            layout=self.layout,
            segment=self.segment,
            unit_seconds=self.unit_seconds,
        )

    @property
    def spans_files(self) -> bool:
        """Whether they count time through a whole corpus, so no file can be analysed alone."""
        return bool(
            self.markers or self.downbeat is not None or any(not x.file for x in self.beats)
        )

    def over(self, saved: Self) -> Self:
        """Those of `saved`, changed by each of these that is not at its default."""
        defaults = vars(Settings())
        asked = {name: value for name, value in vars(self).items() if value != defaults[name]}
        if asked.keys() & {"segment", "markers"}:  # each overrules the other
            asked |= {"segment": self.segment, "markers": self.markers}
        if self.beats:  # the saved tempo and bars were those of other beats
            asked = {"bpm": None, "downbeat": None, "beats_per_bar": None} | asked
        elif self.bpm is not None:
            asked["beats"] = ()
        return replace(saved, **asked)


def window_and_hop(settings: Settings, sample_rate: int) -> tuple[int, int]:
    """Those of the settings, or their defaults. A default window is never shorter than the hop."""
    exponent = round(math.log2(WINDOW_SECONDS * sample_rate))
    exponent = max(exponent, math.ceil(math.log2(settings.hop or 1)))
    window = settings.window or min(1 << exponent, MAX_WINDOW)
    return window, settings.hop or window // HOPS_PER_WINDOW
