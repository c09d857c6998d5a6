"""The presets in a folder, in order."""

import re
from pathlib import Path

_PRESET_HEADING = re.compile(rb"""^\s*format\s*=\s*["']wormway preset["']""", re.I | re.M)
_VERSION = re.compile(r"\.v\d+$")
_HEADING_BYTES = 4096


def presets_in(folder: Path) -> list[str]:
    """By name, with 2 before 10."""
    return sorted((path.stem for path in folder.glob("*.toml") if _is_preset(path)), key=order_of)


def set_list(folder: Path) -> list[str]:
    """Without the earlier versions that saving keeps."""
    names = presets_in(folder)
    known = set(names)
    return [n for n in names if (of := _VERSION.sub("", n)) == n or of not in known]


def order_of(name: str) -> str:
    return re.sub(r"\d+", lambda digits: digits[0].zfill(20), name.lower())


def _is_preset(path: Path) -> bool:
    try:
        with path.open("rb") as file:
            return bool(_PRESET_HEADING.search(file.read(_HEADING_BYTES)))
    except OSError:
        return False
