"""The mappings in force, and what drives them."""

import math
from collections.abc import Callable, Iterable, Sequence
from dataclasses import replace

from wormway.control.callers import Caller, Request
from wormway.control.host import Host
from wormway.control.observer import EventArray, Observer
from wormway.dsp.pitch import NO_PITCH
from wormway.features.mappings.echoes import OVER_A_CABLE, OVER_A_NETWORK
from wormway.features.mappings.feedback import Feedback
from wormway.features.mappings.mapping import (
    BRIGHTNESS,
    FEATURES,
    LOUDNESS,
    MOST_MAPPINGS,
    ONSET,
    PITCH,
    Mapping,
    address_and_index,
    sources_in,
)
from wormway.features.mappings.midi_sources import HIGHEST, NOTE, midi_source
from wormway.features.mappings.takeover import Takeover
from wormway.modes.common.events import HEARD
from wormway.namespace.commands import Command
from wormway.rt.commands import NOW
from wormway.sources.inputs import NO_INPUT
from wormway.spec import values
from wormway_analysis.base.errors import WormwayError, warn

Learner = Callable[[str, Sequence[object]], Mapping | None]  # given a controller's message

_ONSET_SECONDS = 0.25  # in which an onset's 1 falls back to 0


class Mappings(Observer):
    def __init__(self, host: Host) -> None:
        self._state, self._dispatcher = host.state, host.dispatcher
        self.feedback = Feedback(host.state, OVER_A_NETWORK)
        self.midi_feedback = Feedback(host.state, OVER_A_CABLE)
        self.takeover = Takeover(host.state)
        host.observers += [self, self.feedback, self.midi_feedback, self.takeover]
        self.learner: Learner | None = None
        self._makers: dict[Mapping, Caller] = {}
        self._by_source: dict[str, list[Mapping]] = {}
        self._latest: dict[Mapping, object] = {}  # what each last gave
        self._onset_at = -math.inf
        self.filed: set[Mapping] = set()  # learned, or from a mapping file; they outlast a preset
        self.unlearned: set[Mapping] = set()  # no preset brings these back

    @property
    def follow_the_input(self) -> bool:
        return any(feature in self._by_source for feature in FEATURES)

    @property
    def in_force(self) -> list[Mapping]:
        return list(self._makers)

    def has_address(self, address: str) -> bool:
        """Whether anything is mapped from one of its arguments."""
        return any(address_and_index(source)[0] == address.lower() for source in self._by_source)

    def has_source(self, source: str) -> bool:
        return source in self._by_source

    def needs_fine_ticks(self) -> bool:
        return self.follow_the_input

    def remove(self, named: Sequence[object]) -> None:
        kept = {m: c for m, c in self._makers.items() if not m.is_named(named)}
        if named and len(kept) == len(self._makers):
            raise WormwayError(f"there is no mapping of {values.text(named)}")
        self._keep(kept)

    def unlearn(self, mappings: Sequence[Mapping]) -> None:
        self.unlearned.update(mappings)
        self._keep({m: c for m, c in self._makers.items() if m not in mappings})

    def add(self, new: Mapping, maker: Caller) -> None:
        kept = {m: c for m, c in self._makers.items() if m.key != new.key}
        if len(kept) >= MOST_MAPPINGS:
            raise WormwayError(f"there are {MOST_MAPPINGS} mappings already; unmap some")
        self._keep(kept | {new: maker})
        self.unlearned.discard(new)
        self.takeover.grant(new)

    def replace(self, mappings: Iterable[Mapping], maker: Caller) -> None:
        """Of two with one source and one name, the later holds."""
        self._keep(dict.fromkeys({each.key: each for each in mappings}.values(), maker))
        if self.follow_the_input and not self._state.inputs:
            warn(f"The mappings from the input will do nothing: {NO_INPUT}")

    def move(self, address: str, arguments: Sequence[object], caller: Caller, at: int) -> bool:
        """Obey a controller's message. False if nothing is mapped from its address."""
        readings, sender, is_mapped = dict[str, float](), caller.destinations(), False
        feedback = self.feedback if address.startswith("/") else self.midi_feedback
        for source, argument in sources_in(address, arguments):
            if mappings := self._by_source.get(source.lower()):
                is_mapped, is_bang = True, argument is None
                given = mappings[0].source_range[1] if is_bang else argument
                reading = values.number(source, given, -1e9, 1e9)
                if not feedback.is_echo(mappings[0], reading, sender):
                    readings[source] = reading
        if is_mapped and not readings:
            return True
        if self.learner and (learnt := self.learner(address, arguments)):
            self.learner = None
            if isinstance(learnt.target, Command):  # the press that teaches `quit` must not quit
                return True
            return self.move(address, arguments, caller, at)
        if is_mapped:
            feedback.note(address, arguments, sender)
        for source, reading in readings.items():
            for mapping in self._by_source.get(source.lower(), ()):
                if (taken := self.takeover.reading(mapping, reading)) is not None:
                    self._drive(_struck(mapping, reading), taken, caller, at, is_fresh=True)
        return is_mapped or self.learner is not None

    def hear(self, events: EventArray) -> None:
        if not self.follow_the_input or not len(heard := events[events["kind"] == HEARD]):
            return
        time, loudness, pitch, brightness = heard[["time", "first", "second", "offset"]][
            -1
        ].tolist()
        has_onset = bool(heard["unit"].any())
        self._onset_at = time if has_onset else self._onset_at
        since_onset = (time - self._onset_at) / (_ONSET_SECONDS * self._state.sample_rate)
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
            written = "" if mapping.source in FEATURES else address_and_index(mapping.source)[0]
            self._dispatcher.post(Request(mapping.name, arguments, caller, at, written))

    def _keep(self, makers: dict[Mapping, Caller]) -> None:
        by_source: dict[str, list[Mapping]] = {}
        for mapping in makers:
            by_source.setdefault(mapping.source.lower(), []).append(mapping)
        self._makers, self._by_source, self._latest = makers, by_source, {}
        self.feedback.follow(each for each in makers if each.source.startswith("/"))
        self.midi_feedback.follow(each for each in makers if midi_source(each.source))


def _struck(mapping: Mapping, velocity: float) -> Mapping:
    """A pad gives its velocity to a `trigger` that has none of its own."""
    source = midi_source(mapping.source)
    if not (source and source.kind == NOTE and mapping.target.name == "trigger"):
        return mapping
    if len(mapping.arguments) > 1 or not 0 < velocity < HIGHEST:
        return mapping
    return replace(mapping, arguments=(*mapping.arguments, (velocity / HIGHEST) ** 2))
