"""Taking the state of a running show, and putting its sound beside the file that names it."""

import itertools
import os
import weakref
from dataclasses import dataclass, replace
from pathlib import Path

from wormway.control.core import Key
from wormway.control.host import Host
from wormway.features.capture.captures import Captures
from wormway.features.mappings.driving import Mappings
from wormway.features.presets.preset import PlayerEntry, Preset
from wormway.files.documents import SUFFIX as DOCUMENT_SUFFIX
from wormway.files.paths import Paths
from wormway.modes.registry import MODE
from wormway.namespace.table import EFFECT_SWITCHES, on_bus
from wormway.spec.common import (
    CAPTURE,
    GAIN,
    OF_THE_ENGINE,
    OF_THE_SETUP,
    OVERDUB,
    PAN,
    PLAY,
    SPEED,
    TRANSPOSE,
)
from wormway.spec.limits import MAX_PLAYERS
from wormway.spec.names import Names
from wormway.spec.parameters import Parameter, Value
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.output import check_destination
from wormway_analysis.snapshot.parts import UNITS
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.store.container import is_container
from wormway_analysis.store.files import SUFFIX, save_snapshot

SOURCE, CAPTURED = "source", "capture"

_MAIN = (MODE, PLAY, GAIN, PAN, TRANSPOSE, SPEED)


@dataclass(frozen=True)
class Unfiled:
    """Sound that no file holds: a capture, or a source that came as an array."""

    player: int
    role: str  # SOURCE or CAPTURED
    snapshot: Snapshot

    def beside(self, document: Path) -> Path:
        stem = document.name.removesuffix(DOCUMENT_SUFFIX)
        return document.absolute().with_name(f"{stem}.{self.role}{self.player + 1}{SUFFIX}")

    def named_in(self, preset: Preset, path: Path) -> Preset:
        part = preset.parts[self.player]
        if self.role == SOURCE:
            part = replace(part, source=(str(path),))
        else:
            part = replace(part, capture=str(path))
        return replace(preset, parts={**preset.parts, self.player: part})


class Saver:
    def __init__(self, host: Host) -> None:
        self._state, self.files = host.state, SoundFiles()
        self._captures, self._mappings = host.feature(Captures), host.feature(Mappings)

    def take(self, *, resumes: bool = False) -> tuple[Preset, list[Unfiled]]:
        """If it `resumes` the performance, it also says where players are and which capture."""
        state, parts, unfiled = self._state, {}, []
        found = self._values_of(None)
        for player in range(MAX_PLAYERS):
            own = self._values_of(player)
            own.pop((player, OVERDUB.name), None)
            if not resumes:
                own.pop((player, CAPTURE.name), None)
            if player and not own:
                continue
            found, part = found | own, PlayerEntry(source=())
            if base := self._captures.prepared(player):
                part = PlayerEntry(source=base.paths, analysis=base.snapshot.settings)
                unfiled += [] if base.paths else [Unfiled(player, SOURCE, base.snapshot)]
            if playing := state.recording(player):
                if self._captures.holds_sound(player):
                    unfiled.append(Unfiled(player, CAPTURED, playing.snapshot))
                if resumes:
                    place = round(max(state.core.slots[player].position, 0.0), 2)
                    part = replace(part, place=place)
            parts[player] = part
        return Preset(parts, found, self._mappings.in_force, table=state.table), unfiled

    def _values_of(self, owner: int | None) -> dict[Key, Value]:
        """Those that have been changed; and those in use, to be there for an editor."""
        state, shown = self._state, []
        if owner is None:
            shown = [each.name for each in OF_THE_ENGINE if each not in OF_THE_SETUP]
            for switch, (bus, effect) in EFFECT_SWITCHES.items():
                if state.get(None, switch):
                    shown += [on_bus(bus, each.name) for each in effect.parameters]
        elif state.recording(owner):
            shown = [each.name for each in (*_MAIN, *state.mode(owner).parameters)]
        table = state.table.parameters_of(owner)
        shown += [name for name, each in table.items() if state.get(owner, name) != each.default]
        return {(owner, name): self._lasting(owner, table[name]) for name in shown}

    def _lasting(self, owner: int | None, parameter: Parameter) -> Value:
        value = self._state.get(owner, parameter.name)
        playing = None if owner is None else self._state.recording(owner)
        if playing and isinstance(parameter, Names) and playing.snapshot.parts >= UNITS:
            return parameter.by_name(value, playing.snapshot)
        return value


class SoundFiles:
    """Which files hold which unfiled sound. It is for worker threads."""

    def __init__(self) -> None:
        self._files = weakref.WeakKeyDictionary[Snapshot, dict[Path, object]]()

    def free_file_for(self, sound: Unfiled, document: Path, paths: Paths) -> Path:
        """One that holds it already, or else a new one: earlier presets and logs name the rest."""
        first = sound.beside(document)
        later = (first.with_stem(f"{first.stem}-{number}") for number in itertools.count(2))
        files = (paths.to_write(str(each)) for each in itertools.chain([first], later))
        return next(f for f in files if self.holds(f, sound.snapshot) or not os.path.lexists(f))

    def file_for(self, sound: Unfiled, document: Path, in_use: list[str]) -> Path:
        """Raises if it would replace anything but an earlier one of its kind."""
        path = sound.beside(document)
        if not self.holds(path, sound.snapshot):
            check_destination(path, in_use)
            if path.exists() and not is_container(path):
                raise WormwayError(f"{path} exists, and is no snapshot; use another name")
        return path

    def write(self, snapshot: Snapshot, path: Path) -> None:
        if not self.holds(path, snapshot):
            save_snapshot(snapshot, path)
            self.note(path, snapshot)

    def note(self, path: Path, snapshot: Snapshot) -> None:
        self._files.setdefault(snapshot, {})[path] = _stamp(path)

    def holds(self, path: Path, snapshot: Snapshot) -> bool:
        return self._files.get(snapshot, {}).get(path, ()) == _stamp(path)


def _stamp(path: Path) -> tuple[int, int] | None:
    try:
        status = path.stat()
    except OSError:
        return None
    return status.st_size, status.st_mtime_ns
