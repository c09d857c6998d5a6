"""What the arguments of a `trigger` mean: a unit or a file, and a velocity."""

import re
from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from wormway.modes.common.contract import ANY_UNIT
from wormway.spec import values
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.snapshot import Snapshot, names_of

_NUMBER = re.compile(r"[-+−]?\d*[.,]?\d+\.?(e[-+]?\d+)?|nan|-?inf", re.IGNORECASE)


@dataclass(frozen=True)
class Trigger:
    unit: int = ANY_UNIT
    velocity: float = 1.0
    file: str = ""  # if it is of a whole file, which begins with that unit

    @property
    def arguments(self) -> list[float | str]:
        what: list[float | str] = [] if self.unit == ANY_UNIT else [self.file or self.unit]
        return what if self.velocity == 1 else [*what, self.velocity]


def numbered_trigger(arguments: Sequence[object], last_unit: int) -> Trigger | None:
    """None if it names a file. A lone fraction can be no unit, so it is a velocity."""
    if len(arguments) > 2 or not all(_NUMBER.fullmatch(values.text(x)) for x in arguments):
        return None
    if not arguments:
        return Trigger()
    if len(arguments) == 1 and re.fullmatch(
        r"0?\.0*[1-9]\d*|[\d.]+e-\d+", values.text(arguments[0])
    ):
        return Trigger(velocity=_velocity(arguments[0]))
    return Trigger(
        values.whole("the unit", arguments[0], 0, last_unit), _velocity([*arguments, 1][1])
    )


class TriggerReader:
    """A name that fits several files plays each in turn."""

    def __init__(self) -> None:
        self._turns = Counter[tuple[int, int, int]]()

    def read(self, player: int, snapshot: Snapshot, arguments: Sequence[object]) -> Trigger:
        arguments = [each for each in arguments if each is not None]  # OSC's nil
        if trigger := numbered_trigger(arguments, len(snapshot.units) - 1):
            return trigger
        names, (name, velocity) = names_of(snapshot), _name_and_velocity(snapshot, arguments)
        if not (files := names.find(name)):
            raise names.unknown(name)
        self._turns[key := (player, files[0], len(files))] += 1
        turn, owners = (self._turns[key] - 1) % len(files), snapshot.units["file"]
        for file in (*files[turn:], *files[:turn]):  # a silent one has no unit
            if (unit := int(np.searchsorted(owners, file))) < len(owners) and owners[unit] == file:
                return Trigger(unit, velocity, names.short[file])
        raise WormwayError(f"{names.short[files[0]]} has no unit to play")


def _name_and_velocity(snapshot: Snapshot, arguments: Sequence[object]) -> tuple[str, float]:
    """A name may come in words, and its last may be a number, as in `kick 1`."""
    find, whole = names_of(snapshot).find, values.text(arguments)
    name, _, last = whole.rpartition(" ")
    if not (name and _NUMBER.fullmatch(last)):
        return whole, 1.0
    is_in_range = not values.has_decimal_comma(last) and 0 <= float(last.replace("−", "-")) <= 1
    if find(whole) and not (len(arguments) > 1 and is_in_range and len(find(name)) == 1):
        return whole, 1.0
    if not find(name):
        return name if is_in_range else whole, 1.0
    return name, _velocity(arguments[-1] if len(arguments) > 1 else last)


def _velocity(given: object) -> float:
    return values.number("the velocity", given, 0, 1)
