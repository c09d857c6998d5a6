"""Every mode."""

from wormway.modes import (
    euclid,
    grain,
    infinite,
    loop,
    meter,
    montage,
    mosaic,
    oracle,
    soundscape,
    space,
    walk,
)
from wormway.modes.contract import Mode
from wormway.spec.parameters import Choice

MODES: dict[str, Mode] = {
    file.MODE.name: file.MODE
    for file in (
        loop,
        grain,
        montage,
        walk,
        oracle,
        infinite,
        space,
        soundscape,
        meter,
        euclid,
        mosaic,
    )
}

MODE = Choice(
    name="mode", default="montage", options=tuple(MODES), rebuilds=True, help="how the player plays"
)
