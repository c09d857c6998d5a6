"""The paper's three constraints, and its pitch-shifted copies, as live parameters."""

from wormway.dsp.controls import Control
from wormway.modes.mosaic.diagonals import MOST_SOUNDING
from wormway.native.structs import Struct
from wormway.spec.common import SHIFT_RANGE
from wormway.spec.parameters import Number, Whole

USUAL_SHIFT_RANGE = 12.0

RULES = (
    Whole(
        name="polyphony",
        default=6,
        low=1,
        high=MOST_SOUNDING,
        help="the most source fragments that sound at once",
    ),
    Number(
        name="repetition",
        default=0.5,
        low=0,
        high=5,
        unit="s",
        help="time before a fragment may repeat at the same pitch",
    ),
    Number(
        name="continuity",
        default=0.3,
        low=0,
        high=4,
        unit="s",
        help="how long a fragment keeps playing, unless the target's pitch changes",
    ),
    SHIFT_RANGE,
)


class MosaicRules(Struct):
    polyphony: Control
    repetition: Control
    continuity: Control
    shift_range: Control
