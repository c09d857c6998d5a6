"""Each source's settings so far, so that corrections outlast a preset, and can be undone."""

from collections.abc import Sequence
from pathlib import Path

from wormway.control.host import Host
from wormway.sources.prepared import PreparedSource
from wormway_analysis.snapshot.settings import Settings


class Corrections:
    def __init__(self, _host: Host) -> None:
        self._steps: dict[tuple[Path, ...], list[Settings]] = {}

    def steps_to(self, source: PreparedSource) -> list[Settings]:
        """Its own are the last."""
        steps, own = self._steps.get(key_of(source.paths), []), source.snapshot.settings
        return steps[: len(steps) - steps[::-1].index(own)] if own in steps else [own]

    def note(self, source: PreparedSource, earlier: list[Settings]) -> None:
        self._steps[key_of(source.paths)] = [*earlier, source.snapshot.settings]

    def applied_to(self, paths: Sequence[str], settings: Settings | None) -> Settings | None:
        """What those settings of those files have since been corrected to."""
        steps = self._steps.get(key_of(paths), [])
        return steps[-1] if steps and settings in (None, *steps) else settings


def key_of(paths: Sequence[str]) -> tuple[Path, ...]:
    return tuple(Path(path).resolve() for path in paths)
