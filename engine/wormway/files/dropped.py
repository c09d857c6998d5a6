"""Where files dropped on the page are kept, and which of them a preset or the like names.

Each copy has a folder, named by a hash of its content. Whatever is written or read with that name
in it leaves a note there.
"""

import contextlib
import hashlib
import os
import re
from pathlib import Path

import platformdirs

from wormway.files.names import absolute
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.folders import cache_folder, try_writing
from wormway_analysis.base.text import read_text

DIGITS = 16

_COPY = re.compile(rf"\b[0-9a-f]{{{DIGITS}}}(?=[/\\])")
_NOTE = ".named-by-"


def dropped_folder() -> Path:
    """Among the user's data, since systems and cleaners empty a cache folder."""
    data = platformdirs.user_data_path("wormway", appauthor=False)
    chosen = os.environ.get("WORMWAY_CACHE")
    roots = [Path(chosen).expanduser().absolute()] if chosen else []
    for folder in (root / "dropped" for root in (*roots, data) if root.is_absolute()):
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            try_writing(folder)
            return folder
    return cache_folder("dropped")


def without_drop_folders(text: str) -> str:
    """So that a copy goes by the name that it was dropped under."""
    return re.sub(rf"(?:[A-Z]:)?[/\\][^:\n]*?dropped[/\\][0-9a-f]{{{DIGITS}}}[/\\]", "", text)


def pin_drops(document: Path, text: str) -> None:
    """Keep the copies that this text of it names."""
    if not (names := set(_COPY.findall(text))):
        return
    folder, path = dropped_folder(), os.fsencode(absolute(document))
    for name in names:
        note = folder / name / (_NOTE + hashlib.sha256(path).hexdigest()[:DIGITS])
        with contextlib.suppress(OSError), note.open("xb") as file:  # or it is there, or no copy
            file.write(path)


def is_pinned(copy: Path) -> bool:
    """A document that can't be found may have been moved, so it still counts."""
    try:
        documents = (os.fsdecode(note.read_bytes()) for note in copy.glob(f"{_NOTE}*"))
        return any(copy.name in read_text(document) for document in documents)
    except (OSError, WormwayError):
        return True
