"""The data of the page's pictures of units."""

import json
from dataclasses import fields

import numpy as np

from wormway.modes.common.contract import Materials
from wormway.modes.common.units.bounds import curated_bounds
from wormway.modes.common.units.layers import Layers
from wormway.modes.common.units.planes import points_of, star_of
from wormway.modes.common.units.pool import new_pool
from wormway.modes.common.units.selection import SELECTION, selected
from wormway.modes.common.units.viewpoints import VIEWPOINTS, oracle_for
from wormway.modes.common.units.windows import ranks
from wormway.spec import values
from wormway.spec.common import CURATION
from wormway.spec.parameters import Value
from wormway.web.scene import Picture, Scene
from wormway_analysis.base.arrays import Int32s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.parts import UNITS
from wormway_analysis.snapshot.snapshot import names_of
from wormway_analysis.snapshot.unit_schema import Descriptors, Oracle
from wormway_analysis.views.oracle import oracle_arcs
from wormway_analysis.views.repeats import repeats as repeats_in
from wormway_analysis.views.similarity import unit_similarity

_DESCRIPTORS = [field.name for field in fields(Descriptors)]
_PARALLEL = ("loudness", "centroid", "spread", "rolloff", "flatness", "flux", "fundamental")
_MOST_CELLS = 256
_MOST_ARCS = 500
_MOST_REPEATS = 200


def units(scene: Scene) -> Picture:
    snapshot = scene.with_parts(UNITS)
    segments = snapshot.unit_analysis.segments
    return {
        "method": segments.method,
        "starts": segments.starts / snapshot.sample_rate,
        "ends": segments.ends / snapshot.sample_rate,
        "clusters": snapshot.unit_analysis.clusters,
        "descriptors": _DESCRIPTORS,
        "files": snapshot.units["file"],
        "names": names_of(snapshot).short if snapshot.files[1:] else [],
    }


def eligible(scene: Scene) -> Picture:
    """The units that the query's `choices` leave, in any mode; and how many can play at all."""
    snapshot, source = scene.with_parts(UNITS), scene.built.recording.source
    given = json.loads(scene.query.get("choices", "{}"))
    choices = {x.name: x.parse(given.get(x.name, x.default)) for x in (*SELECTION, *CURATION)}
    materials = Materials(snapshot, source, {}, choices, patches=scene.built.patched.patches)
    bounds, _ = curated_bounds(materials)
    units = np.flatnonzero(bounds.is_playable & selected(snapshot, choices, materials.key_shift))
    starts, total = bounds.starts[units] / source.sample_rate, int(bounds.is_playable.sum())
    return {"units": units, "starts": starts, "total": total}


def layers(scene: Scene) -> Picture:
    """The commonest cluster in each."""
    held = getattr(scene.built.synth.mode_state, "layers", None)
    if not isinstance(held, Layers):
        return {}  # it has changed mode since the page asked
    groups = np.split(scene.snapshot.unit_analysis.clusters[held.units], held.bounds[1:-1])
    return {"clusters": np.array([np.bincount(group + 1).argmax() - 1 for group in groups])}


def similarity(scene: Scene) -> Picture:
    descriptors = scene.with_parts(UNITS).unit_analysis.segments.descriptors
    names = scene.query.get("by", "").split() or _DESCRIPTORS
    for name in set(names) - set(_DESCRIPTORS):
        raise values.unknown("descriptor", name, _DESCRIPTORS, "see docs/units.md")
    bounds, matrix = unit_similarity(descriptors, names, _MOST_CELLS)
    return {"bounds": bounds, "matrix": np.rint(matrix * 255).astype(np.uint8)}


def repeats(scene: Scene) -> Picture:
    return dict(repeats_in(_oracle(scene).symbols, _MOST_REPEATS)._asdict())


def parallel(scene: Scene) -> Picture:
    descriptors = scene.with_parts(UNITS).unit_analysis.segments.descriptors
    columns = [ranks(getattr(descriptors, name)) for name in _PARALLEL]
    return {"names": _PARALLEL, "ranks": columns}


def oracle(scene: Scene) -> Picture:
    chosen = _oracle(scene)
    arcs = oracle_arcs(chosen, _MOST_ARCS)
    return {**arcs._asdict(), "symbols": int(chosen.symbols.max()) + 1}


def space(scene: Scene) -> Picture:
    """The very points that the player searches."""
    choices = scene.built.plan.choices
    if "plane" not in choices:
        return {}  # it has changed mode since the page asked
    segments, playable = scene.snapshot.unit_analysis.segments, _playable(scene)
    points = points_of(segments, playable, choices, by_colour=False)
    if choices["plane"] == "harmonic":
        points = np.arctan2(points[:, 1::2], points[:, ::2]) / (2 * np.pi) % 1
    angles, weights = star_of(choices)
    colours = points_of(segments, playable, choices, by_colour=True)
    star = {"axes": choices["star_axes"], "angles": angles, "weights": weights}
    return {"units": playable, "points": points, "colours": colours, **star}


def _playable(scene: Scene) -> Int32s:
    built = scene.built
    materials = Materials(
        scene.snapshot, built.recording.source, scene.controls, built.plan.choices
    )
    return new_pool(materials).playable


def _oracle(scene: Scene) -> Oracle:
    given = scene.query.get("viewpoints", "").split()
    if len(given) != len(VIEWPOINTS):
        raise WormwayError(f"there are {len(VIEWPOINTS)} viewpoints")
    choices: dict[str, Value] = {p.name: p.parse(x) for p, x in zip(VIEWPOINTS, given, strict=True)}
    return oracle_for(scene.with_parts(UNITS), choices)
