"""The options of a mosaic."""

from dataclasses import dataclass

from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.limits import MAX_SAMPLE_RATE, MIN_SAMPLE_RATE
from wormway_analysis.snapshot.settings import check_fields, whole

PAPER_RATE = 22_050

_FULL_BAND_RATE = 44_100  # holds all that can be heard


@dataclass(frozen=True, kw_only=True)
class Recipe:
    """The options of `wormway mosaic`, checked on construction."""

    basic: bool = False
    paper: bool = False
    repetition: int = whole(3, 0, 100, "Frames before a source frame may repeat.")
    polyphony: int = whole(10, 1, 1000, "Source frames that may sound at once.")
    continuity: int = whole(3, 0, 32, "Frames either side kept in the source's order.")
    iterations: int = whole(20, 1, 1000, "Iterations of the matching (NMF updates).")
    griffin_lim: int = whole(20, 0, 1000, "Iterations of Griffin-Lim phase reconstruction.")
    pitch_shift: int = whole(12, 0, 36, "Semitones that the source may shift, up or down.")
    seed: int = whole(0, 0, 2**63, "One seed always gives the same sound.")
    sample_rate: int | None = whole(
        None,
        MIN_SAMPLE_RATE,
        MAX_SAMPLE_RATE,
        "Output rate in Hz. Default: the target's, unless that would cut the source's treble.",
    )

    def __post_init__(self) -> None:
        check_fields(self)
        if self.paper and self.sample_rate not in (None, PAPER_RATE):
            raise WormwayError(
                f"The paper's settings have a rate of {PAPER_RATE} Hz, not {self.sample_rate}. "
                "Ask for one or the other."
            )

    @property
    def fixed_rate(self) -> int | None:
        """The output's rate, where the recordings have no say in it."""
        return PAPER_RATE if self.paper else self.sample_rate

    def output_rate(self, source_rate: int, target_rate: int) -> int:
        """The target's, so that the two line up, unless that would audibly dull the source."""
        is_enough = target_rate >= min(source_rate, _FULL_BAND_RATE)
        return self.fixed_rate or (target_rate if is_enough else source_rate)
