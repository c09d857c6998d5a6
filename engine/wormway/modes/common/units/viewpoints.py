"""The settings that make the oracle's alphabet, and the oracle that they come to."""

import weakref
from collections.abc import Mapping
from dataclasses import fields, replace
from typing import TYPE_CHECKING, Any

from wormway.spec.parameters import Number, Value, Whole
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.snapshot.unit_schema import Oracle, Viewpoints

if TYPE_CHECKING:
    from wormway_analysis.structure.alphabet import OracleBuilder

_TUNED: dict[str, Any] = {
    "default": "auto",
    "words": {"auto": "auto", "off": 0},
    "rebuilds": True,
    "low": 0,
}
VIEWPOINTS = (
    Whole(name="viewpoint/meter", high=64, help="beat positions to tell apart", **_TUNED),
    Number(name="viewpoint/harmony", high=2, help="harmony match tolerance", **_TUNED),
    Number(name="viewpoint/timbre", high=2, help="timbre match tolerance", **_TUNED),
    Whole(name="viewpoint/dynamics", high=64, help="loudness levels to tell apart", **_TUNED),
    Whole(name="viewpoint/least_size", high=1000, help="fewest units in a cluster", **_TUNED),
)
_OFF = Viewpoints(meter=1, harmony=2.0, timbre=2.0, dynamics=1, least_size=1)

_builders: "weakref.WeakKeyDictionary[Snapshot, OracleBuilder]" = weakref.WeakKeyDictionary()


def oracle_for(snapshot: Snapshot, choices: Mapping[str, Value]) -> Oracle:
    chosen: dict[str, Any] = {}
    for name in (field.name for field in fields(_OFF)):
        if (value := choices[f"viewpoint/{name}"]) != "auto":
            chosen[name] = value or getattr(_OFF, name)
    if not chosen:
        return snapshot.unit_analysis.oracle
    from wormway_analysis.structure.alphabet import OracleBuilder

    if snapshot not in _builders:  # it remembers the categories of the viewpoints that stay
        _builders[snapshot] = OracleBuilder(snapshot.unit_analysis.segments)
    return _builders[snapshot].oracle(replace(snapshot.unit_analysis.oracle.viewpoints, **chosen))
