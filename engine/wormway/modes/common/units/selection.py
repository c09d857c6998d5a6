"""Confining a mode to some of the units, and putting them in another key."""

from collections.abc import Mapping

import numpy as np

from wormway.spec.common import KEY
from wormway.spec.names import Names
from wormway.spec.parameters import NOTE_NAMES, Numbers, Switch, Value
from wormway_analysis.base.arrays import Bools
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.limits import MAX_FILES
from wormway_analysis.snapshot.snapshot import Snapshot, names_of
from wormway_analysis.snapshot.unit_schema import OUTLIER

_MOST_UNITS = 10_000_000

IN_FILES = Names(name="in_files", low=0, high=MAX_FILES, rebuilds=True, help="files to use")
IN_UNITS = Names(
    name="in_units", low=0, high=_MOST_UNITS, counts_units=True, rebuilds=True, help="units to use"
)
IN_CLUSTERS = Numbers(
    name="in_clusters", low=0, high=MAX_FILES, rebuilds=True, help="clusters to use"
)
SELECTION = (
    IN_CLUSTERS,
    IN_FILES,
    IN_UNITS,
    Switch(name="outliers", default=1, rebuilds=True, help="also plays units in no cluster"),
    Numbers(
        name="pitch_classes",
        low=0,
        high=11,
        names=NOTE_NAMES,
        rebuilds=True,
        help="plays only units whose strongest note, after key, is one of these",
    ),
    KEY,
)


def selected(snapshot: Snapshot, choices: Mapping[str, Value], key_shift: int = 0) -> Bools:
    analysis = snapshot.unit_analysis
    notes = (analysis.segments.descriptors.chroma.argmax(1) + key_shift) % 12
    is_chosen: Bools = (analysis.clusters != OUTLIER) | bool(choices["outliers"])
    for name, values in (("in_clusters", analysis.clusters), ("pitch_classes", notes)):
        if isinstance(wanted := choices[name], tuple):
            is_chosen &= np.isin(values, wanted)
    for parameter in (IN_FILES, IN_UNITS):
        is_chosen &= named_units(parameter, choices[parameter.name], snapshot)
    return is_chosen


def named_units(parameter: Names, value: Value, snapshot: Snapshot) -> Bools:
    """A file may have been deleted since a preset named it, so one name that fits is enough."""
    units, unknown = parameter.units(value, snapshot)
    if unknown and not units.any():
        reason = names_of(snapshot).unknown(
            unknown[0], f"change it, or set it to {parameter.default}"
        )
        raise WormwayError(f"{parameter.name}: {reason}")
    return units
