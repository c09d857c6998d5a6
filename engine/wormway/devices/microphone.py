"""An input that the system keeps from us. macOS gives no error then, but perfect silence."""

import sys

from wormway.rt.callback import Core
from wormway.spec.common import MUTE_DB
from wormway_analysis.base.errors import warn

PERMISSION = {
    "darwin": "allow the program that started Wormway, such as Terminal, in System Settings > "
    "Privacy & Security > Microphone, and start that program again",
    "win32": "let desktop apps use it, in Settings > Privacy & security > Microphone",
}

_SILENT_SECONDS = 3.0


class SilenceWatch:
    def __init__(self, core: Core, sample_rate: int) -> None:
        self._core, self._due = core, _SILENT_SECONDS * sample_rate
        self._is_over = sys.platform != "darwin"

    def look(self) -> None:
        """Call it often. It warns once, if the device's input has been silent from the start."""
        if self._is_over or not (inputs := self._core.inputs) or not inputs.width:
            return
        if inputs.follower.loudness > MUTE_DB:
            self._is_over = True
        elif self._core.delivered > self._due:
            self._is_over = True
            warn(f"The input is perfectly silent. If it shouldn't be, {PERMISSION['darwin']}.")
