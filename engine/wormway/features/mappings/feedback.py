"""Sending changes back to the controllers, so that their faders show the truth."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

from wormway.control.callers import Argument, Destination, Request
from wormway.control.changes import Stamp
from wormway.control.core import Key
from wormway.control.observer import Observer
from wormway.control.state import EngineState
from wormway.features.mappings.echoes import Echoes
from wormway.features.mappings.mapping import Mapping, address_and_index, source_at
from wormway.spec.parameters import Parameter, Value

_MOST_CONTROLLERS = 16
_MOST_HOPS = 2  # two controllers that round differently would answer each other for ever
_BURST = 48  # mappings shown to one controller in one tick
_LARGEST_FLOAT = 3.4e38


@dataclass
class _Controller:
    stale: dict[Mapping, int]  # what it has yet to be shown, with the hops that led to that
    echoes: Echoes
    shown: dict[str, list[Argument | None]] = field(default_factory=dict)  # by address
    spellings: dict[str, str] = field(default_factory=dict)  # of those, in its own letter case


class Feedback(Observer):
    def __init__(self, state: EngineState, patience: float) -> None:
        self._state, self._patience = state, patience
        self._controllers: dict[Destination, _Controller] = {}
        self._keys: dict[Mapping, Key] = {}
        self._by_key: dict[Key, list[Mapping]] = {}
        self._hops: dict[str, int] = {}  # of the latest message at each address

    @property
    def controllers(self) -> list[Destination]:
        return list(self._controllers)

    def follow(self, mappings: Iterable[Mapping]) -> None:
        keys, by_key = dict[Mapping, Key](), dict[Key, list[Mapping]]()
        for mapping in mappings:
            if key := mapping.parameter_key:
                keys[mapping] = key
                by_key.setdefault(key, []).append(mapping)
        for controller in self._controllers.values():
            is_stale = (m for m in keys if m in controller.stale or m not in self._keys)
            controller.stale = dict.fromkeys(is_stale, 0)
        self._keys, self._by_key = keys, by_key

    def greet(self, destinations: Iterable[Destination]) -> None:
        """One that is new is brought up to date."""
        for destination in destinations:
            known = self._controllers.pop(destination, None)
            self._controllers[destination] = known or _Controller(
                dict.fromkeys(self._keys, 0), Echoes(self._patience)
            )
        while len(self._controllers) > _MOST_CONTROLLERS:
            del self._controllers[next(iter(self._controllers))]

    def forget(self, destination: Destination) -> None:
        self._controllers.pop(destination, None)

    def is_echo(self, mapping: Mapping, reading: float, sender: Iterable[Destination]) -> bool:
        heard = [
            self._controllers[each].echoes.hear(mapping.key[0], reading, mapping.source_range)
            for each in sender
            if each in self._controllers
        ]
        self._hops[_address_of(mapping)] = max(filter(None, heard), default=0)
        return None in heard

    def note(
        self, address: str, arguments: Sequence[object], sender: Iterable[Destination]
    ) -> None:
        """A hand has moved this, so it shows what it sent."""
        self.greet(sender)
        for controller in filter(None, map(self._controllers.get, sender)):
            controller.spellings[address.lower()] = address
            controller.shown[address.lower()] = [_sendable(each) for each in arguments]
            for mapping in list(controller.stale):
                if _address_of(mapping) == address.lower():
                    del controller.stale[mapping]

    def tick(self) -> None:
        for destination, controller in self._controllers.items():
            if controller.stale:
                self._refresh(destination, controller)

    def _refresh(self, destination: Destination, controller: _Controller) -> None:
        changed: dict[str, tuple[str, int]] = {}
        for mapping in list(controller.stale)[:_BURST]:
            hops, address = controller.stale.pop(mapping), _address_of(mapping)
            spelt, index = address_and_index(mapping.source)
            reading = mapping.reading_for(self._state.get(*self._keys[mapping]))
            shown = controller.shown.setdefault(address, [])
            shown += [None] * (index + 1 - len(shown))
            if reading is not None and reading != shown[index]:
                shown[index], changed[address] = reading, (spelt, hops)
        for address, (spelt, hops) in changed.items():
            arguments = [each for each in controller.shown[address] if each is not None]
            if len(arguments) == len(controller.shown[address]):  # a pad needs both its axes
                for index, argument in enumerate(arguments):
                    if not isinstance(argument, str):
                        controller.echoes.expect(source_at(address, index), argument, hops)
                destination.send(controller.spellings.get(address, spelt), arguments)

    def changed(self, player: int | None, parameter: Parameter, value: Value, stamp: Stamp) -> None:
        if not (mappings := self._by_key.get((player, parameter.name))):
            return
        moved, mover = "", frozenset[Destination]()
        if isinstance(stamp.origin, Request):
            moved, mover = stamp.origin.written.lower(), stamp.origin.caller.destinations()
        if (hops := self._hops.get(moved, 0)) > _MOST_HOPS:
            return
        for mapping in mappings:
            was_moved = _address_of(mapping) == moved
            for destination, controller in self._controllers.items():
                if not (was_moved and destination in mover):
                    controller.stale[mapping] = hops


def _sendable(argument: object) -> Argument | None:
    """Replies have 32 bits for a number, and a controller may have used 64."""
    if isinstance(argument, int | float) and abs(argument) < _LARGEST_FLOAT:
        return argument if abs(argument) < 2**31 else float(argument)
    return argument if isinstance(argument, str) else None


def _address_of(mapping: Mapping) -> str:
    return address_and_index(mapping.key[0])[0]
