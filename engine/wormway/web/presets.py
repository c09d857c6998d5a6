"""The presets that the page has at hand."""

import re
from pathlib import Path

_PRESET_HEADING = re.compile(rb"""^\s*format\s*=\s*["']wormway preset["']""", re.I | re.M)
_HEADING_BYTES = 4096


def presets_in(folder: Path) -> list[str]:
    return sorted((path.stem for path in folder.glob("*.toml") if _is_preset(path)), key=str.lower)


def _is_preset(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return bool(_PRESET_HEADING.search(file.read(_HEADING_BYTES)))
    except OSError:
        return False
