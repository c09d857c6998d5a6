"""What is kept of one piece of a mosaic, to be drawn."""

from dataclasses import dataclass, field

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.mosaic.framing import Framing


@dataclass
class Study:
    """Spectrograms are (frames, bins), and activations (frames, templates)."""

    framing: Framing
    first_frame: int  # in the whole target
    target: Float32s
    templates: Float32s
    mosaic: Float32s
    activations: dict[int, Float32s] = field(default_factory=dict)  # by the updates done
