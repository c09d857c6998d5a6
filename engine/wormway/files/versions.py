"""Earlier versions of a file that is saved again: `a.v1.toml`, then `a.v2.toml`, beside it."""

import glob
import shutil
from pathlib import Path

from wormway_analysis.base.output import written_whole


def next_version(path: Path) -> Path:
    """After the highest that there is, so that the latest always has the highest number."""
    prefix = f"{path.stem}.v"
    others = path.parent.glob(glob.escape(prefix) + "*" + glob.escape(path.suffix))
    numbers = [int(n) for each in others if (n := each.stem[len(prefix) :]).isdecimal()]
    return path.with_name(f"{prefix}{max(numbers, default=0) + 1}{path.suffix}")


def copy_whole(path: Path, copy: Path) -> Path:
    with written_whole(copy) as draft:
        shutil.copyfile(path, draft)
    return copy
