"""The mappings in force, and what drives them."""

import math
from collections.abc import Sequence

import numpy as np
from numpy.typing import NDArray

from wormway.control.callers import Caller, Request
from wormway.control.desk import Desk
from wormway.control.mapping import (
    BRIGHTNESS,
    FEATURES,
    LOUDNESS,
    ONSET,
    PITCH,
    Mapping,
    read_mapping,
    read_name,
    read_source,
)
from wormway.dsp.pitch import NO_PITCH
from wormway.host.commands import Command
from wormway.host.inputs import NO_INPUT
from wormway.host.session import Session
from wormway.modes.events import HEARD
from wormway.rt.commands import NOW
from wormway.spec import values
from wormway_analysis.errors import WormwayError

_MOST_MAPPINGS = 1024
_ONSET_SECONDS = 0.25  # in which an onset's 1 falls back to 0


class Mappings:
    def __init__(self, session: Session, desk: Desk) -> None:
        self._session, self._desk = session, desk
        self._makers: dict[Mapping, Caller] = {}  # replaced whole, so that any thread may read it
        self._by_source: dict[str, list[Mapping]] = {}
        self._latest: dict[Mapping, object] = {}  # what each last gave
        self._onset_at = -math.inf

    @property
    def follow_the_input(self) -> bool:
        return any(feature in self._by_source for feature in FEATURES)

    def on_map(self, request: Request) -> None:
        source, name, *rest = request.arguments
        new = read_mapping(source, name, rest, self._session.table)
        if new.source in FEATURES and not self._session.inputs:
            raise WormwayError(NO_INPUT)
        kept = {
            m: c for m, c in self._makers.items() if (m.source, m.name) != (new.source, new.name)
        }
        if len(kept) >= _MOST_MAPPINGS:
            raise WormwayError(f"there are {_MOST_MAPPINGS} mappings already; unmap some")
        self._keep(kept | {new: request.caller})

    def on_unmap(self, request: Request) -> None:
        kept = {m: c for m, c in self._makers.items() if not _is_named(m, request.arguments)}
        if request.arguments and len(kept) == len(self._makers):
            raise WormwayError(f"there is no mapping of {values.text(request.arguments)}")
        self._keep(kept)

    def move(self, address: str, arguments: Sequence[object], caller: Caller, at: int) -> bool:
        """Obey a controller's message. False if nothing is mapped from its address."""
        is_mapped = False
        for index, argument in enumerate(arguments or [None]):
            source = f"{address}:{index + 1}" if index else address
            for mapping in self._by_source.get(source, ()):
                is_mapped, is_bang = True, argument is None
                given = mapping.source_range[1] if is_bang else argument
                reading = values.number(source, given, -1e9, 1e9)
                self._drive(mapping, reading, caller, at, is_fresh=True)
        return is_mapped

    def hear(self, events: NDArray[np.void]) -> None:
        if not self.follow_the_input or not len(heard := events[events["kind"] == HEARD]):
            return
        time, loudness, pitch, brightness = heard[["time", "first", "second", "offset"]][
            -1
        ].tolist()
        has_onset = bool(heard["unit"].any())
        self._onset_at = time if has_onset else self._onset_at
        since_onset = (time - self._onset_at) / (_ONSET_SECONDS * self._session.sample_rate)
        readings = {LOUDNESS: loudness, ONSET: max(1 - since_onset, 0.0) ** 2}
        readings |= {PITCH: pitch} if pitch != NO_PITCH else {}  # they hold through a rest
        readings |= {BRIGHTNESS: brightness} if brightness > 0 else {}
        for feature, reading in readings.items():
            for mapping in self._by_source.get(feature, ()):
                if maker := self._makers.get(mapping):
                    self._drive(
                        mapping, reading, maker, NOW, is_fresh=feature == ONSET and has_onset
                    )

    def _drive(
        self, mapping: Mapping, reading: float, caller: Caller, at: int, *, is_fresh: bool
    ) -> None:
        """A reading that is not fresh does nothing unless it makes a difference."""
        if isinstance(target := mapping.target, Command):
            value: object = mapping.share_at(reading) >= 0.5  # a button
            arguments = mapping.arguments if value else None
        else:
            value = mapping.value_at(reading, target)
            arguments = (value,)
        is_new, self._latest[mapping] = self._latest.get(mapping) != value, value
        if arguments is not None and (is_new or is_fresh):
            self._desk.post(Request(mapping.name, arguments, caller, at))

    def _keep(self, makers: dict[Mapping, Caller]) -> None:
        by_source: dict[str, list[Mapping]] = {}
        for mapping in makers:
            by_source.setdefault(mapping.source, []).append(mapping)
        self._makers, self._by_source, self._latest = makers, by_source, {}


def _is_named(mapping: Mapping, given: Sequence[object]) -> bool:
    if len(given) == 2:
        return (mapping.source, mapping.name) == (read_source(given[0]), read_name(given[1]))
    words = [str(word).strip() for word in given]
    return all(
        word == mapping.source or read_name(word) in (mapping.source, mapping.name)
        for word in words
    )
