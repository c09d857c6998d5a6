"""Keeping the state file up to date, on a thread of its own."""

import contextlib
import glob
import shutil
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from dataclasses import replace
from pathlib import Path

from wormway.control.host import Host
from wormway.features.mappings.feature import MappingFeature
from wormway.features.mappings.mapping import Mapping
from wormway.features.presets.preset import Preset
from wormway.features.presets.saving import CAPTURED, Saver, Unfiled
from wormway.features.presets.state import Clients, Inherited, State, digest_of, keep_version
from wormway.files.documents import SUFFIX, write_text
from wormway_analysis.base.errors import reason_of, warn_each_time
from wormway_analysis.base.output import UNFINISHED_SUFFIX

_LOOK_SECONDS = 0.1
_PLACE_SECONDS = 0.5  # between writes while nothing changes but the players' places
_CAPTURE_SECONDS = 1.0  # the least between two writes of one that grows
_CAPTURE_REST = 10  # or so many times what the last write took


@contextlib.contextmanager
def keeping(
    path: Path, host: Host, inherited: Inherited, clients: Callable[[], Clients] = Clients
) -> Iterator[None]:
    """Enter it once the show has begun, so that a start that fails leaves the file alone."""
    stem = glob.escape(path.name.removesuffix(SUFFIX))
    for pattern in (glob.escape(path.name), f"{stem}.{CAPTURED}*"):
        for draft in path.parent.glob(f".{pattern}.*{UNFINISHED_SUFFIX}"):  # left by a kill
            shutil.rmtree(draft, ignore_errors=True)
    keeper, closing = _Keeper(path, host, inherited, clients), threading.Event()

    def keep() -> None:
        while not closing.wait(_LOOK_SECONDS):
            keeper.look()
        keeper.look(is_last=True)

    (thread := threading.Thread(target=keep, name="state", daemon=True)).start()
    try:
        yield
    finally:
        closing.set()
        thread.join()


class _Keeper:
    def __init__(
        self, path: Path, host: Host, inherited: Inherited, clients: Callable[[], Clients]
    ) -> None:
        self._path, self._host, self._clients, self._inherited = path, host, clients, inherited
        self._saver, self._mapping_files = host.feature(Saver), host.feature(MappingFeature)
        self._written: State | None = None  # less its places
        self._places_due = 0.0
        self._sounds_due: dict[Path, float] = {}
        self._complaint = ""

    def look(self, *, is_last: bool = False) -> None:
        try:
            self._save(is_last)
            self._complaint = ""
        except Exception as error:  # a full disk must not end the show
            if self._complaint != (reason := reason_of(error)):
                warn_each_time(f"The state is not kept: {reason}")
            self._complaint = reason

    def _take(self) -> tuple[Preset, list[Unfiled], Sequence[Mapping], Clients]:
        return *self._saver.take(resumes=True), self._mapping_files.in_first_file, self._clients()

    def _save(self, is_last: bool) -> None:
        preset, sounds, filed, clients = self._host.loop.call(self._take)
        for sound in sounds:
            preset = sound.named_in(preset, sound.beside(self._path))
        self._make_way_for(preset)
        for sound in sounds:
            self._keep(sound, is_last)
        started = self._inherited.started
        if filed or not self._inherited.lacks_mapping_file:  # or else it would come back as edited
            started = replace(started, mappings=digest_of(filed))
        state = State(preset, started, clients, self._inherited.missing)
        parts = {player: replace(part, place=None) for player, part in preset.parts.items()}
        steady = replace(state, preset=replace(preset, parts=parts))
        if is_last or steady != self._written or time.monotonic() >= self._places_due:
            write_text(self._path, state.text(self._path.parent))
            self._written, self._places_due = steady, time.monotonic() + _PLACE_SECONDS

    def _make_way_for(self, preset: Preset) -> None:
        """Keep a version of the file, before it loses what this run never played."""
        inherited = self._inherited
        missing = [each for each in inherited.missing if each.still_stands(preset)]
        if inherited.is_overruled or len(missing) < len(inherited.missing):
            if version := keep_version(self._path):
                text = f"The earlier state is kept; --state {version} resumes it."
                self._host.loop.call(self._host.subscribers.announce, text)
            self._inherited = replace(inherited, missing=missing, is_overruled=False)

    def _keep(self, sound: Unfiled, is_last: bool) -> None:
        files, path, began = self._saver.files, sound.beside(self._path), time.monotonic()
        is_due = is_last or began >= self._sounds_due.get(path, 0)
        if is_due and not files.holds(path, sound.snapshot):
            in_use = self._host.loop.call(self._host.players.paths_in_use)
            files.write(sound.snapshot, files.file_for(sound, self._path, in_use))
            rest = max(_CAPTURE_SECONDS, _CAPTURE_REST * (time.monotonic() - began))
            self._sounds_due[path] = began + rest
