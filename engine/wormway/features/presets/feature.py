"""Saving, recalling and morphing. They keep their order, so a recall finds what was just saved."""

import bisect
import contextlib
from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import partial
from pathlib import Path

from wormway.control.callers import Request
from wormway.control.changes import glide_seconds
from wormway.control.durations import seconds_in
from wormway.control.feature import Feature, command
from wormway.control.host import Host
from wormway.control.loop import Task
from wormway.features.mappings.driving import Mappings
from wormway.features.mappings.midi_sources import midi_source
from wormway.features.presets.file import PRESET_FILE, preset_text, read_preset
from wormway.features.presets.listing import order_of, set_list
from wormway.features.presets.loader import PresetLoader, Ready
from wormway.features.presets.preset import Preset
from wormway.features.presets.saving import Saver, Unfiled
from wormway.features.presets.transitions import PresetTransitions
from wormway.files import documents
from wormway.files.documents import Document, existing, write_text
from wormway.files.paths import Paths
from wormway.files.versions import next_version
from wormway.spec import values
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.output import check_destination


class PresetFeature(Feature):
    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._saver, self._mappings = host.feature(Saver), host.feature(Mappings)
        self._loader, self._transitions = PresetLoader(host), PresetTransitions(host)
        self._preloaded: list[Ready] = []
        self.waiting: set[str] = set()  # those whose recall has yet to come
        self.current: Path | None = None  # the last to be recalled
        self._saved: tuple[Path, Path | None] | None = None  # the last, and what was `current` then
        host.dispatcher.preloaders["preset/recall"] = partial(self._preload, 1)
        host.dispatcher.preloaders["preset/morph"] = partial(self._preload, 2)

    @property
    def in_use(self) -> Path | None:
        """The last to be saved or recalled."""
        return self._saved[0] if self._saved and self._saved[1] is self.current else self.current

    @command("preset/save NAME")
    def save(self, request: Request) -> Task[None]:
        """Saves the whole state."""
        path = documents.to_write(request.caller.paths, request.text)

        async def job() -> None:
            write = partial(self._write, path, request.caller.paths, *self._saver.take())
            if earlier := await self.loop.in_worker(write):
                self.host.subscribers.announce(
                    f"The earlier {path.stem} is kept as {earlier.stem}."
                )
            self._saved = path, self.current
            request.reply_done(request.text)

        return self.host.file_lane.add(job())

    @command("preset/recall NAME [SECONDS]", is_exact=True)
    def recall(self, request: Request) -> Task[None]:
        """Recalls or glides to a preset."""
        return self._go(request, request.arguments[:1], request.arguments[1:])

    @command("preset/morph A B SECONDS", is_exact=True)
    def morph(self, request: Request) -> Task[None]:
        """Goes to one preset, and glides to the other."""
        return self._go(request, request.arguments[:2], request.arguments[2:])

    @command("preset/next", is_exact=True)
    def next(self, request: Request) -> Task[None]:
        """Recalls the next preset in the folder, by name."""
        return self._step(request, 1)

    @command("preset/previous", is_exact=True)
    def previous(self, request: Request) -> Task[None]:
        """Recalls the one before."""
        return self._step(request, -1)

    def recall_program(self, request: Request, number: int) -> Task[None]:
        """Counted from 0."""

        def choose(names: list[str]) -> str:
            if number >= len(names):
                raise WormwayError(f"program {number + 1} is past the last preset, {len(names)}")
            return names[number]

        return self._go_in_list(request, choose, is_told=True)  # a file's may be meant for a synth

    def _step(self, request: Request, step: int) -> Task[None]:
        def choose(names: list[str]) -> str:
            if self.current is None:
                return names[min(step, 0)]
            find = bisect.bisect_right if step > 0 else bisect.bisect_left
            return names[
                (find(names, order_of(self.current.stem), key=order_of) + min(step, 0)) % len(names)
            ]

        return self._go_in_list(request, choose, is_told=self.host.is_live)

    def _go_in_list(
        self, request: Request, choose: Callable[[list[str]], str], *, is_told: bool
    ) -> Task[None]:
        async def job() -> None:
            folder = (
                self.current.parent if self.current else request.caller.paths.workdir.absolute()
            )
            if not (names := await self.loop.in_worker(set_list, folder)):
                raise WormwayError(f"there is no preset in {folder}; save one with preset/save")
            name = choose(names)
            self.current = folder / f"{name}{documents.SUFFIX}"  # so that a broken one is passed
            await self._change(request, [str(self.current)], 0.0)
            request.reply_done(name)
            if is_told:
                self.host.subscribers.announce(f"The preset is now {name}.")

        return self.host.file_lane.add(job())

    def _write(
        self, path: Path, paths: Paths, preset: Preset, sounds: list[Unfiled]
    ) -> Path | None:
        """On a worker thread. Returns the copy of the preset that it replaced."""
        check_destination(path)
        old, earlier, files = existing(path, PRESET_FILE), None, self._saver.files
        for sound, file in [(each, files.free_file_for(each, path, paths)) for each in sounds]:
            files.write(sound.snapshot, file)
            preset = sound.named_in(preset, file)
        text = preset_text(preset, PRESET_FILE.heading, path.parent)
        if old and old.text != text:
            write_text(earlier := next_version(path), old.text)
        write_text(path, text)
        return earlier

    def _preload(self, count: int, request: Request) -> None:
        """Load the sources ahead, to be on time. The preset may not even have been saved yet."""

        self.waiting |= _stems(request.arguments[:count])

        async def job() -> None:
            with contextlib.suppress(WormwayError):
                self._preloaded = await self._ready(request, request.arguments[:count])

        if self.loop.is_running and not self.host.file_lane.is_busy:
            self.host.file_lane.add(job())

    def _go(self, request: Request, names: Sequence[object], time: Sequence[object]) -> Task[None]:
        self.waiting -= _stems(names)
        seconds = glide_seconds(seconds_in(time[0], self.state)) if time else 0.0

        async def job() -> None:
            self.waiting |= _stems(names)  # its sources may take time to load
            try:
                await self._change(request, names, seconds)
            finally:
                self.waiting -= _stems(names)
            request.reply_done(*map(values.text, names))

        return self.host.file_lane.add(job())

    async def _change(self, request: Request, names: Sequence[object], seconds: float) -> None:
        *first, goal = await self._ready(request, names)
        self._preloaded = []
        self.current = documents.to_read(request.caller.paths, values.text(names[-1])).absolute()
        for origin in first:
            for swap in self._transitions.begin(origin, 0, replace(request)):
                await swap
            await self.host.pending.finish()  # or the glide would replace where it starts from
        swaps = self._transitions.begin(goal, seconds, request, *first)
        own = [m for m in goal.preset.mappings if m not in self._mappings.unlearned]
        before, named = self._mappings.in_force, {each.source for each in own}
        # Or else a button would be lost to the very preset that it recalls.
        buttons = [m for m in before if m.target.name.startswith("preset/")]
        free = [m for m in before if m.source not in named]
        knobs = [m for m in free if midi_source(m.source) or m in self._mappings.filed]
        self._mappings.replace([*knobs, *own, *buttons], request.caller)
        for swap in swaps:
            await swap

    async def _ready(self, request: Request, names: Sequence[object]) -> list[Ready]:
        paths, table, readied = request.caller.paths, self.state.table, list[Ready]()
        at_hand = [recording for ready in self._preloaded for recording in ready.recordings]
        for name in names:
            path = documents.to_read(paths, values.text(name))
            document = await self.loop.in_worker(Document, path, PRESET_FILE)
            preset = await self.loop.in_worker(
                read_preset, document, paths, table, self.state.checked
            )
            readied.append(await self._loader.ready(preset, path, at_hand, *readied))
        return readied


def _stems(names: Sequence[object]) -> set[str]:
    return {Path(values.text(name)).name.removesuffix(documents.SUFFIX) for name in names}
