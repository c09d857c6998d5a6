"""Which files an OSC client may name."""

import os
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from wormway_analysis.errors import WormwayError


@dataclass(frozen=True)
class Paths:
    workdir: Path  # where relative paths start
    sources: Sequence[Path]  # those named at the start
    is_confined: bool  # to those two, as it is once other machines can reach the port

    def to_read(self, given: str) -> str:
        if not given.strip():
            raise WormwayError("the path is empty")
        path = self.workdir / os.path.expanduser(given)  # noqa: PTH111 (pathlib's can raise)
        roots = (self.workdir, *self.sources)
        if self.is_confined and not any(path.resolve().is_relative_to(r.resolve()) for r in roots):
            raise WormwayError(
                f"{given} is outside --workdir, and the engine listens beyond loopback"
            )
        return str(path)
