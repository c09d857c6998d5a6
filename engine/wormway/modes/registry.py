"""Every mode: each file in this folder, and the `mode.py` of each folder, holds one as `MODE`."""

import importlib
import pkgutil
from pathlib import Path

from wormway.modes.common.contract import Mode
from wormway.spec.parameters import Choice

# `mode/norm` and saved mappings go by this order, so a new mode comes after these.
_FIRST = "loop grain montage walk oracle infinite space soundscape meter euclid mosaic keys follow"


def _found() -> dict[str, Mode]:
    is_folder = {
        each.name: each.ispkg for each in pkgutil.iter_modules([str(Path(__file__).parent)])
    }
    names = [
        n for n in dict.fromkeys([*_FIRST.split(), *is_folder]) if n not in ("common", "registry")
    ]
    modules = (f"wormway.modes.{name}{'.mode' * is_folder[name]}" for name in names)
    return {mode.name: mode for mode in (importlib.import_module(each).MODE for each in modules)}


MODES = _found()
MODE = Choice(
    name="mode", default="montage", options=tuple(MODES), rebuilds=True, help="the playback mode"
)
