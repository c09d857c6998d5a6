"""The parameter that lists files of a source, or units of them, by number or by name."""

import re
from dataclasses import dataclass

import numpy as np

from wormway.spec import values
from wormway.spec.parameters import Numbers, Value
from wormway_analysis.base.arrays import Bools
from wormway_analysis.snapshot.snapshot import Snapshot, names_of

_NUMERAL = re.compile(r"[-+]?[\d.]*\d\.?")
_ONE_UNIT = re.compile(r"(.+)#(\d{1,9})")  # of a file, from 1


@dataclass(frozen=True, kw_only=True, eq=False)
class Names(Numbers):
    """Numbers alone are kept as numbers. With a name among them, each item is kept as its text."""

    counts_units: bool = False  # its numbers are those of units, and not of files

    @property
    def range(self) -> str:
        return f"names, folders, wildcards or numbers from 0; or {self.default}"

    def parse(self, given: object) -> Value:
        items = given if isinstance(given, list | tuple) else [given]
        words = re.findall(r"[^\s,]+", " ".join(x for x in items if isinstance(x, str)))
        if all(map(_NUMERAL.fullmatch, words)) or [x.lower() for x in words] == [self.default]:
            return super().parse(given)
        return tuple(filter(None, map(values.text, items)))

    def units(self, value: Value, snapshot: Snapshot) -> tuple[Bools, list[str]]:
        """Which units it means, and its words that mean none."""
        files = snapshot.units["file"]
        if not isinstance(value, tuple):
            return np.ones(len(files), bool), []
        if not isinstance(value[0], str):
            return np.isin(np.arange(len(files)) if self.counts_units else files, value), []
        names, units, rest = names_of(snapshot), list[int](), list[str]()
        for item in map(str, value):
            if (one := _ONE_UNIT.fullmatch(item)) and names.find(one[1]):
                for first, end in np.searchsorted(files, [(n, n + 1) for n in names.find(one[1])]):
                    units += range(first, end)[max(int(one[2]) - 1, 0) : int(one[2])]
            else:
                rest.append(item)
        found, unknown = names.resolve(rest, units if self.counts_units else None)
        return np.isin(files, found) | np.isin(np.arange(len(files)), units), unknown

    def by_name(self, value: Value, snapshot: Snapshot) -> Value:
        """Its numbers as names, which stay true when a file is added."""
        if not isinstance(value, tuple) or len(snapshot.files) < 2:
            return value
        if isinstance(value[0], str):
            find = names_of(snapshot).find
            lists = (x for x in map(str, value) if not find(_ONE_UNIT.sub(r"\1", x)))
            if not any(word.isdecimal() for each in lists for word in re.split(r"[\s,]", each)):
                return value
            units = np.flatnonzero(self.units(value, snapshot)[0])
            found = units if self.counts_units else np.unique(snapshot.units["file"][units])
            return self.by_name(tuple(found.tolist()), snapshot) if len(found) else value
        short, numbers = names_of(snapshot).short, np.array(value, np.int64)
        if not self.counts_units:
            return tuple(short[n] for n in numbers if n < len(short)) or value
        files = snapshot.units["file"]
        units = numbers[numbers < len(files)]
        places, sizes = (
            units - np.searchsorted(files, files[units]),
            np.bincount(files)[files[units]],
        )
        rows = zip(files[units].tolist(), places.tolist(), sizes.tolist(), strict=True)
        return (
            tuple(short[n] + (f"#{place + 1}" if size > 1 else "") for n, place, size in rows)
            or value
        )
