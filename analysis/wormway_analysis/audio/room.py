"""Whether the disk has room for a file, judged before any of it is made."""

import shutil
from pathlib import Path

from wormway_analysis.audio.depth import FLOAT_BITS
from wormway_analysis.audio.formats import AIFF, WAV, Format
from wormway_analysis.base.errors import WormwayError, warn

_LOSSY_BITS = 4  # for each sample: about what noise takes, at the quality that is written


def check_room(path: Path, chosen: Format, samples: int, bits: int | None, spools: int) -> None:
    """Refuse what can't fit, and warn of what may not: compression depends on the sound.

    `samples` counts every channel's, and each of the `spools` is a float copy beside the file.
    """
    waiting = spools * samples * FLOAT_BITS // 8
    most = waiting + samples * (chosen.encoding(bits).bits if chosen.depths else _LOSSY_BITS) // 8
    least = most if chosen in (WAV, AIFF) else waiting
    free = _free_bytes(path.resolve().parent)
    if free is None or most <= free:
        return
    when = " while it is made" if spools else ""
    but = f"{when}, and its disk has {_in_words(free)} free"
    if least > free:
        raise WormwayError(
            f"{path} needs {_in_words(least)}{but}. Make room, or write it somewhere else."
        )
    warn(f"{path} may not fit: it could take {_in_words(most)}{but}.")


def _free_bytes(folder: Path) -> int | None:
    """None where the file system doesn't say, as some on a network don't."""
    try:
        usage = shutil.disk_usage(folder)
    except OSError:
        return None
    return usage.free if usage.total else None


def _in_words(size: int) -> str:
    return f"{size / 1e9:,.1f} GB" if size >= 1e9 else f"{size / 1e6:.1f} MB"
