"""The commands that move mappings between the engine and a file."""

from collections.abc import Sequence
from concurrent.futures import Future
from dataclasses import replace
from pathlib import Path

from wormway.control import documents
from wormway.control.callers import Request
from wormway.control.documents import existing
from wormway.control.mappings.driving import Learner, Mappings
from wormway.control.mappings.file import (
    MAPPING_FILE,
    add_to_file,
    read_mapping_file,
    write_mappings,
)
from wormway.control.mappings.mapping import Mapping, read_mapping, sources_in
from wormway.host.names.commands import Command
from wormway.host.session import Session
from wormway.host.work.crew import FILES, Crew
from wormway.spec import values
from wormway_analysis.errors import WormwayError
from wormway_analysis.output import check_destination

_DEFAULT_NAME = "mapping"
_HIGHEST_MIDI = 127


class MappingCommands:
    def __init__(self, session: Session, mappings: Mappings, crew: Crew) -> None:
        self._session, self._mappings, self._crew = session, mappings, crew
        self._first_file: Path | None = None  # named at the start, so it may lie anywhere
        self.in_first_file: Sequence[Mapping] = ()
        self._loaded: Path | None = None

    def begin(self, file: Path | None, held: Sequence[Mapping]) -> None:
        self._first_file, self.in_first_file = file, held

    def on_mapping_load(self, request: Request) -> Future[None]:
        path = documents.to_read(request.caller.paths, values.text(request.arguments))

        def job() -> None:
            mappings = read_mapping_file(path, self._session.table)
            self._mappings.replace(mappings, request.caller)
            self._loaded = path.absolute()
            request.caller.reply("done", "mapping/load", str(path))

        return self._crew.do(FILES, job)

    def on_mapping_save(self, request: Request) -> Future[None]:
        path, mappings = self._file_for(request, request.arguments), self._mappings.in_force

        def job() -> None:
            write_mappings(path, mappings, self._session.table)
            self._note(path, mappings)
            request.caller.reply("done", "mapping/save", str(path))

        return self._crew.do(FILES, job)

    def on_learn(self, request: Request) -> None:
        if not request.arguments:
            self._mappings.learner = None
            return
        wanted = read_mapping("/", request.arguments[0], request.arguments[1:], self._session.table)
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
            self._crew.do(FILES, lambda: keep(mapping))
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
