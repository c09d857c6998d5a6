"""Each player's corrections so far, so that they outlast a preset, and can be undone."""

from collections.abc import Callable, Sequence
from pathlib import Path

import numpy as np

from wormway.control.host import Host
from wormway.control.observer import Observer
from wormway.modes.common.units.selection import IN_CLUSTERS, IN_UNITS, SELECTION, selected
from wormway.sources.prepared import PreparedSource
from wormway.spec.parameters import Parameter, Value
from wormway_analysis.base.arrays import Int64s
from wormway_analysis.snapshot.parts import UNITS
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot

Selection = dict[Parameter, Value]


class Corrections(Observer):
    def __init__(self, host: Host) -> None:
        self._host = host
        self._steps: dict[tuple[int, tuple[Path, ...]], list[Settings]] = {}
        host.observers.append(self)

    def steps_to(self, player: int, source: PreparedSource) -> list[Settings]:
        """Its own are the last."""
        steps, own = self._steps.get((player, key_of(source.paths))), source.snapshot.settings
        return steps if steps and steps[-1] == own else [own]

    def note(self, player: int, source: PreparedSource, earlier: list[Settings]) -> None:
        self._steps[player, key_of(source.paths)] = [*earlier, source.snapshot.settings]

    def applied_to(
        self, player: int, paths: Sequence[str], settings: Settings | None
    ) -> Settings | None:
        """What those settings of those files have since been corrected to."""
        steps = self._steps.get((player, key_of(paths)), [])
        return steps[-1] if steps[1:] and settings in (None, *steps) else settings

    async def after_load(self, player: int) -> None:
        """A source that comes back in another way starts afresh."""
        if self._steps and (source := self._host.state.recording(player)):
            self.note(player, source, self.steps_to(player, source)[:-1])

    async def carried_over(self, selection: Selection, old: Snapshot, new: Snapshot) -> Selection:
        """What selects the same sound among the new units."""
        for snapshot in (old, new):
            await self._host.loop.in_worker(self._host.jobs.complete, snapshot, UNITS)
        chosen = selected(old, {each.name: selection.get(each, each.default) for each in SELECTION})
        same = np.union1d(np.flatnonzero(chosen[_units_at(old, new)]), _units_at(new, old)[chosen])
        numbers = IN_UNITS.parse(same.tolist()) if len(same) else IN_UNITS.default
        return {IN_UNITS: numbers, IN_CLUSTERS: IN_CLUSTERS.default}


def numbered_in(value_of: Callable[[str], Value]) -> Selection:
    """What new beats would give another meaning. It is empty if all may play."""
    selection: Selection = {each: value_of(each.name) for each in (IN_UNITS, IN_CLUSTERS)}
    return selection if any(isinstance(x, tuple) for x in selection.values()) else {}


def key_of(paths: Sequence[str]) -> tuple[Path, ...]:
    return tuple(Path(path).resolve() for path in paths)


def _units_at(snapshot: Snapshot, other: Snapshot) -> Int64s:
    """Its unit at the middle of each of the other's."""
    middles = other.units["start"] + other.units["duration"] / 2
    units: Int64s = np.searchsorted(snapshot.units["start"][1:], middles, "right")
    return units
