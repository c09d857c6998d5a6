"""The commands that move mappings between the engine and a file."""

from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

from wormway.control.callers import Request
from wormway.control.state import EngineState
from wormway.features.mappings.driving import Learner, Mappings
from wormway.features.mappings.file import (
    MAPPING_FILE,
    add_to_file,
    read_mapping_file,
    write_mappings,
)
from wormway.features.mappings.mapping import Mapping, read_mapping, sources_in
from wormway.files import documents
from wormway.files.documents import existing
from wormway.namespace.commands import Command
from wormway.spec import values
from wormway.workers.jobs import FILES, Jobs
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.output import check_destination

_DEFAULT_NAME = "mapping"
_HIGHEST_MIDI = 127


class MappingCommands:
    def __init__(self, state: EngineState, mappings: Mappings, jobs: Jobs) -> None:
        self._state, self._mappings, self._jobs = state, mappings, jobs
        self._first_file: Path | None = None  # named at the start, so it may lie anywhere
        self.in_first_file: Sequence[Mapping] = ()
        self._loaded: Path | None = None

    def begin(self, file: Path | None, held: Sequence[Mapping]) -> None:
        self._first_file, self.in_first_file = file, held

    def on_mapping_load(self, request: Request) -> Future[None]:
        path = documents.to_read(request.caller.paths, values.text(request.arguments))

        def job() -> None:
            mappings = read_mapping_file(path, self._state.table)
            self._mappings.replace(mappings, request.caller)
            self._loaded = path.absolute()
            request.caller.reply("done", "mapping/load", str(path))

        return self._jobs.do(FILES, job)

    def on_mapping_save(self, request: Request) -> Future[None]:
        path, mappings = self._file_for(request, request.arguments), self._mappings.in_force

        def job() -> None:
            write_mappings(path, mappings, self._state.table)
            self._note(path, mappings)
            request.caller.reply("done", "mapping/save", str(path))

        return self._jobs.do(FILES, job)

    def on_learn(self, request: Request) -> None:
        if not request.arguments:
            self._mappings.learner = None
            return
        wanted = read_mapping("/", request.arguments[0], request.arguments[1:], self._state.table)
        check_destination(path := self._file_for(request, ()))
        existing(path, MAPPING_FILE)
        self._mappings.learner = self._learner(request, wanted, path)

    def _learner(self, request: Request, wanted: Mapping, path: Path) -> Learner:
        is_button, caller = isinstance(wanted.target, Command), request.caller

        def keep(mapping: Mapping) -> None:
            try:
                self._note(path, add_to_file(path, mapping))
            except WormwayError as error:
                caller.refuse(request.address, error)
            else:
                caller.reply("done", "learn", mapping.source, mapping.name, str(path))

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
            taken = {source for source, name in known if name != wanted.name}
            source = min(
                moved, key=lambda each: each.lower() in taken
            )  # a pad's second axis follows its first
            mapping = replace(wanted, source=source)
            if len(request.arguments) == 1 and mapping.key in known:
                mapping = known[mapping.key]
            elif len(request.arguments) < 6 and _is_of_midi(moved[source]) and not is_button:
                mapping = replace(mapping, source_range=(0.0, _HIGHEST_MIDI))
            self._mappings.add(mapping, caller)
            self._jobs.do(FILES, lambda: keep(mapping))
            return mapping

        return learn

    def _file_for(self, request: Request, named: Sequence[object]) -> Path:
        paths = request.caller.paths
        if named:
            return documents.to_write(paths, values.text(named))
        if self._loaded:
            is_first = self._is_first(self._loaded)
            return self._loaded if is_first else paths.to_write(str(self._loaded))
        return self._first_file or documents.to_write(paths, _DEFAULT_NAME)

    def _is_first(self, path: Path) -> bool:
        return self._first_file is not None and path.resolve() == self._first_file.resolve()

    def _note(self, path: Path, held: Sequence[Mapping]) -> None:
        if self._is_first(path):
            self.in_first_file = held


def _is_of_midi(reading: object) -> bool:
    return isinstance(reading, int | float) and 1 < reading <= _HIGHEST_MIDI
