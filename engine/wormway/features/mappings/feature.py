"""The commands that make mappings, and that move them between the engine and a file."""

import contextlib
from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

from wormway.control.callers import Request
from wormway.control.feature import Feature, command
from wormway.control.host import Host
from wormway.control.loop import Task
from wormway.features.mappings.driving import Learner, Mappings
from wormway.features.mappings.file import (
    MAPPING_FILE,
    add_to_file,
    held_in,
    read_mapping_file,
    write_mappings,
)
from wormway.features.mappings.mapping import (
    FEATURES,
    Mapping,
    read_mapping,
    sources_in,
    usual_range,
)
from wormway.features.mappings.midi_sources import HIGHEST
from wormway.files import documents
from wormway.files.documents import existing
from wormway.files.paths import Paths
from wormway.namespace.commands import Command
from wormway.sources.inputs import NO_INPUT
from wormway.spec import values
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.output import check_destination

_DEFAULT_NAME = "mapping"


class MappingFeature(Feature):
    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._mappings = host.feature(Mappings)
        self.first_file: Path | None = None  # named at the start, so it may lie anywhere
        self.in_first_file: Sequence[Mapping] = ()
        self._loaded: Path | None = None

    def resume(self, paths: Paths) -> None:
        """What an earlier run learned into the default file still outlasts a preset."""
        with contextlib.suppress(WormwayError):  # `learn` tells of a bad file
            path = documents.to_write(paths, _DEFAULT_NAME)
            self._mappings.filed.update(held_in(path, self.state.table))

    @command("map SOURCE NAME [LOW] [HIGH] [CURVE] [FROM] [TO]")
    def map(self, request: Request) -> None:
        """Lets an OSC address, a MIDI control or the input drive a parameter or a command."""
        source, name, *rest = request.arguments
        new = read_mapping(source, name, rest, self.state.table)
        if new.source in FEATURES and not self.state.inputs:
            raise WormwayError(NO_INPUT)
        self._mappings.add(new, request.caller)

    @command("unmap [SOURCE] [NAME] [ARGUMENT…]")
    def unmap(self, request: Request) -> None:
        """Removes the matching mappings, or all."""
        self._mappings.remove(request.arguments)

    @command("mapping/load PATH…")
    def load(self, request: Request) -> Task[None]:
        """Replaces the mappings with those of a file."""
        path = documents.to_read(request.caller.paths, request.text)

        async def job() -> None:
            mappings = await self.loop.in_worker(read_mapping_file, path, self.state.table)
            self._mappings.replace(mappings, request.caller)
            self._loaded, self._mappings.filed = path.absolute(), set(mappings)
            self._mappings.unlearned -= set(mappings)
            request.reply_done(str(path))

        return self.host.file_lane.add(job())

    @command("mapping/save [PATH…]")
    def save(self, request: Request) -> Task[None]:
        """Writes the mappings to that file, or the one in use."""
        path, mappings = self._file_for(request, request.arguments), self._mappings.in_force

        async def job() -> None:
            await self.loop.in_worker(write_mappings, path, mappings, self.state.table)
            self._note(path, mappings)
            self._mappings.filed.update(mappings)
            request.reply_done(str(path))

        return self.host.file_lane.add(job())

    @command("learn [NAME] [LOW] [HIGH] [CURVE] [FROM] [TO]", is_for_clients=True)
    async def learn(self, request: Request) -> None:
        """Maps the next control that moves, and saves the mapping; with no name, cancels."""
        if not request.arguments:
            self._mappings.learner = None
            return
        wanted = read_mapping("/", request.arguments[0], request.arguments[1:], self.state.table)
        path = self._file_for(request, ())
        self._mappings.learner = learner = self._learner(request, wanted, path)
        try:
            await self.loop.in_worker(check_destination, path)
            await self.loop.in_worker(existing, path, MAPPING_FILE)
        except WormwayError:
            if self._mappings.learner is learner:
                self._mappings.learner = None
            raise

    @command("unlearn NAME [ARGUMENT…]", is_for_clients=True)
    def unlearn(self, request: Request) -> Task[None]:
        """Removes the mappings to that, from the mapping file too."""
        path, live = self._file_for(request, ()), self._mappings.in_force

        async def job() -> None:
            held = await self.loop.in_worker(held_in, path, self.state.table)
            if not (named := [each for each in live + held if each.is_named(request.arguments)]):
                raise WormwayError(f"there is no mapping of {request.text}")
            if (kept := [each for each in held if each not in named]) != held:
                await self.loop.in_worker(write_mappings, path, kept, self.state.table)
                self._note(path, kept)
            self._mappings.unlearn(named)
            request.reply_done(request.text)

        return self.host.file_lane.add(job())

    def _learner(self, request: Request, wanted: Mapping, path: Path) -> Learner:
        is_button, caller = isinstance(wanted.target, Command), request.caller

        async def keep(mapping: Mapping) -> None:
            self._note(path, await self.loop.in_worker(add_to_file, path, mapping))
            request.reply_done(mapping.source, mapping.name, str(path))

        def learn(address: str, arguments: Sequence[object]) -> Mapping | None:
            moved = {
                source: reading
                for source, reading in sources_in(address, arguments)
                if (is_button if reading is None else isinstance(reading, int | float))
                and not (is_button and reading == 0)  # one that is let go was pressed before
            }
            if not moved:
                return None
            known = {each.key: each for each in self._mappings.in_force}
            taken = {source for source, name in known if name != wanted.key[1]}
            source = min(moved, key=lambda each: each.lower() in taken)  # a pad's y follows its x
            mapping = replace(wanted, source=source)
            if len(request.arguments) == 1 and mapping.key in known:
                mapping = known[mapping.key]
            elif len(request.arguments) < 6 or is_button:
                is_wide = _is_of_midi(moved[source]) and not is_button
                mapping = replace(
                    mapping, source_range=(0.0, HIGHEST) if is_wide else usual_range(source)
                )
            self._mappings.add(mapping, caller)
            self._mappings.filed.add(mapping)
            self.host.dispatcher.reporting(
                request, lambda: [self.host.file_lane.add(keep(mapping))]
            )
            return mapping

        return learn

    def _file_for(self, request: Request, named: Sequence[object]) -> Path:
        paths = request.caller.paths
        if named:
            return documents.to_write(paths, values.text(named))
        if self._loaded:
            is_first = self._is_first(self._loaded)
            return self._loaded if is_first else paths.to_write(str(self._loaded))
        return self.first_file or documents.to_write(paths, _DEFAULT_NAME)

    def _is_first(self, path: Path) -> bool:
        return self.first_file is not None and path.resolve() == self.first_file.resolve()

    def _note(self, path: Path, held: Sequence[Mapping]) -> None:
        if self._is_first(path):
            self.in_first_file = held


def _is_of_midi(reading: object) -> bool:
    return isinstance(reading, int | float) and 1 < reading <= HIGHEST
