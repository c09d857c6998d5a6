"""Saving, recalling and morphing. They keep their order, so a recall finds what was just saved."""

import contextlib
import time
from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

from wormway.control.announcer import Announcer
from wormway.control.callers import Request
from wormway.control.changes import glide_seconds
from wormway.control.players import Players
from wormway.control.state import EngineState
from wormway.features.mappings.driving import Mappings
from wormway.features.presets.file import PRESET_FILE, preset_text, read_preset
from wormway.features.presets.loader import PresetLoader, Ready
from wormway.features.presets.saving import Saver
from wormway.features.presets.transitions import PresetTransitions
from wormway.features.scores.score import as_words
from wormway.files import documents
from wormway.files.documents import Document, existing, write_text
from wormway.files.versions import next_version
from wormway.spec import values
from wormway.workers.jobs import FILES, Jobs
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.output import check_destination

_BUILDING_SECONDS = 5.0  # the longest that a morph waits for its first preset


class PresetCommands:
    def __init__(
        self,
        state: EngineState,
        players: Players,
        mappings: Mappings,
        jobs: Jobs,
        saver: Saver,
        readier: PresetLoader,
        passages: PresetTransitions,
        announcer: Announcer,
    ) -> None:
        self._state, self._players, self._mappings, self._jobs = state, players, mappings, jobs
        self._saver, self._readier, self._passages = saver, readier, passages
        self._announcer = announcer
        self._foreseen: list[Ready] = []

    def on_preset_save(self, request: Request) -> Future[None]:
        name, paths = values.text(request.arguments), request.caller.paths
        path = documents.to_write(paths, name)
        taken = None if self._jobs.is_busy(FILES) else self._saver.take()  # else after that work

        def job() -> None:
            preset, sounds = taken or self._saver.take()
            check_destination(path)
            old = existing(path, PRESET_FILE)
            files = [self._saver.free_file_for(sound, path, paths) for sound in sounds]
            for sound, file in zip(sounds, files, strict=True):
                self._saver.write(sound.snapshot, file)
                preset = sound.named_in(preset, file)
            text = preset_text(preset, PRESET_FILE.heading, path.parent)
            if old and old.text != text:
                write_text(earlier := next_version(path), old.text)
                recall = as_words(str(Path(name).with_name(earlier.stem)))
                self._announcer.say(
                    f"The earlier {path.name} is kept; /wormway/preset/recall {recall} goes to it."
                )
            write_text(path, text)
            request.caller.reply("done", "preset/save", name)

        return self._jobs.do(FILES, job)

    def on_preset_recall(self, request: Request) -> Future[None]:
        return self._pass(request, "preset/recall", request.arguments[:1], request.arguments[1:])

    def on_preset_morph(self, request: Request) -> Future[None]:
        return self._pass(request, "preset/morph", request.arguments[:2], request.arguments[2:])

    def before_preset_recall(self, request: Request) -> None:
        self._foresee(request, request.arguments[:1])

    def before_preset_morph(self, request: Request) -> None:
        self._foresee(request, request.arguments[:2])

    def _foresee(self, request: Request, names: Sequence[object]) -> None:
        """Load its sources ahead, to be on time. It may not even have been saved yet."""

        def job() -> None:
            with contextlib.suppress(WormwayError):
                self._foreseen = self._ready(request, names)

        if not (self._jobs.works_in_place or self._jobs.is_busy(FILES)):
            self._jobs.do(FILES, job)

    def _pass(
        self, request: Request, command: str, names: Sequence[object], time: Sequence[object]
    ) -> Future[None]:
        seconds = glide_seconds(time[0]) if time else 0.0

        def job() -> None:
            *first, goal = self._ready(request, names)
            self._foreseen = []
            for origin in first:
                _wait_for(self._passages.begin(origin, 0, replace(request)))
                self._let_build()
            swaps = self._passages.begin(goal, seconds, request, *first)
            # Or else a button would be lost to the very preset that it recalls.
            buttons = [m for m in self._mappings.in_force if m.target.name.startswith("preset/")]
            self._mappings.replace([*goal.preset.mappings, *buttons], request.caller)
            _wait_for(swaps)
            request.caller.reply("done", command, *map(values.text, names))

        return self._jobs.do(FILES, job)

    def _ready(self, request: Request, names: Sequence[object]) -> list[Ready]:
        paths, readied = request.caller.paths, list[Ready]()
        at_hand = [recording for ready in self._foreseen for recording in ready.recordings]
        for name in names:
            path = documents.to_read(paths, values.text(name))
            document = Document(path, PRESET_FILE)
            preset = read_preset(document, paths, self._state.table, self._state.checked)
            readied.append(self._readier.ready(preset, path, at_hand, *readied))
        return readied

    def _let_build(self) -> None:
        """A change that is still held would be replaced by the glide that should start from it."""
        if self._jobs.works_in_place:
            self._players.settler.catch_up()
            return
        deadline = time.monotonic() + _BUILDING_SECONDS
        while self._state.pending and time.monotonic() < deadline:
            time.sleep(0.002)


def _wait_for(swaps: Sequence[Future[None]]) -> None:
    for swap in swaps:
        swap.result()
