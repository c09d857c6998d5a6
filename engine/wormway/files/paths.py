"""Which files a caller may name."""

import os
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from wormway_analysis.base.errors import WormwayError

_OF_MAX = re.compile(r"([^/:]{2,}):(/.*)", re.DOTALL)  # it puts the disk's name first


@dataclass(frozen=True)
class Paths:
    workdir: Path  # where relative paths start
    sources: Sequence[Path]  # those named at the start
    is_confined: bool  # reading, to those two, as it is once other machines can reach the port
    writes_anywhere: bool = True  # or else under `workdir` alone

    def to_read(self, given: str) -> str:
        path = self._found(given)
        if self.is_confined and not _lies_under(path, self.workdir, *self.sources):
            raise WormwayError(
                f"{given} is outside --workdir, and the engine listens beyond loopback"
            )
        return str(path)

    def to_write(self, given: str, suffix: str = "") -> Path:
        """A name that has no suffix gets this one."""
        path = self._found(given)
        path = path if path.suffix or not path.name else path.with_name(path.name + suffix)
        if not (self.writes_anywhere or _lies_under(path, self.workdir)):
            raise WormwayError(f"{given} is outside --workdir, and files are written only there")
        return path

    def _found(self, given: str) -> Path:
        if not given.strip() or "\0" in given:
            raise WormwayError("the path is empty" if not given.strip() else "the path holds a NUL")
        path = self.workdir / os.path.expanduser(given)  # noqa: PTH111 (pathlib's can raise)
        if (of_max := _OF_MAX.fullmatch(given)) and not os.path.lexists(path.parent):
            volume = f"/Volumes/{of_max[1]}"
            return Path((volume if os.path.lexists(volume) else "") + of_max[2])
        return path


def _lies_under(path: Path, *roots: Path) -> bool:
    try:
        real = Path(os.path.realpath(path))
        return any(real.is_relative_to(os.path.realpath(root)) for root in roots)
    except FileNotFoundError:
        raise WormwayError(f"{path} can't be used: the engine's own folder has gone") from None
