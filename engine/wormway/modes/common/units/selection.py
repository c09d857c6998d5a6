"""Confining a mode to some of the units, and putting them in another key."""

import numpy as np

from wormway.modes.common.contract import Materials
from wormway.spec.common import KEY
from wormway.spec.parameters import NOTE_NAMES, Numbers, Switch
from wormway_analysis.base.arrays import Bools
from wormway_analysis.snapshot.unit_schema import OUTLIER

_MOST_FILES, _MOST_UNITS = 100_000, 10_000_000

SELECTION = (
    Numbers(name="in_clusters", low=0, high=_MOST_FILES, rebuilds=True, help="clusters to use"),
    Numbers(name="in_files", low=0, high=_MOST_FILES, rebuilds=True, help="files to use"),
    Numbers(name="in_units", low=0, high=_MOST_UNITS, rebuilds=True, help="units to use"),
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


def selected(materials: Materials) -> Bools:
    snapshot, choices = materials.snapshot, materials.choices
    analysis, starts = snapshot.unit_analysis, snapshot.unit_analysis.segments.starts
    is_outlier = analysis.clusters == OUTLIER
    classes = {
        "in_clusters": analysis.clusters,
        "in_files": np.searchsorted([file.start for file in snapshot.files], starts, "right") - 1,
        "in_units": np.arange(len(starts)),
        "pitch_classes": (analysis.segments.descriptors.chroma.argmax(1) + materials.key_shift)
        % 12,
    }
    is_chosen: Bools = ~is_outlier | bool(choices["outliers"])
    for name, values in classes.items():
        if isinstance(wanted := choices[name], tuple):
            is_chosen &= np.isin(values, wanted)
    return is_chosen
