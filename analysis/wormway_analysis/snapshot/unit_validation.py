"""Checks every invariant of the units' schema, because compiled code does no bounds checks."""

import numpy as np

from wormway_analysis.base.arrays import Int32s, Int64s
from wormway_analysis.snapshot.records import require
from wormway_analysis.snapshot.schema import SourceFile
from wormway_analysis.snapshot.unit_axes import WIDTHS
from wormway_analysis.snapshot.unit_schema import (
    NO_PITCH_CLASS,
    Chain,
    Descriptors,
    Models,
    Oracle,
    Segments,
    UnitAnalysis,
    Viewpoints,
)
from wormway_analysis.snapshot.validation import (
    check_clusters,
    check_number,
    check_rising,
    check_values,
)

_METHODS = ("beat", "onset", "uniform", "pitch", "labels")
_LAST_PITCH_CLASS = 11
_LARGE = 2**15


def check_units(units: UnitAnalysis, files: tuple[SourceFile, ...], samples: int) -> None:
    """Check the unit analysis of a source that is `samples` long."""
    _check_places(units.segments, "units.segments", files, samples)
    count = len(units.segments.starts)
    _check_description(units.segments, "units.segments", count)
    check_clusters(units.clusters, "units.clusters", count, count)
    _check_models(units.models, "units.models", count, units.segments.per_bar)
    _check_oracle(units.oracle, "units.oracle", count)


def _check_places(
    segments: Segments, path: str, files: tuple[SourceFile, ...], samples: int
) -> None:
    starts, ends = segments.starts, segments.ends
    require(segments.method in _METHODS, f"{path}.method", f"be one of {', '.join(_METHODS)}")
    check_rising(starts, f"{path}.starts", 0, samples - 1)
    require(len(starts), path, "hold a unit")
    check_values(ends, f"{path}.ends", starts.shape, 1, samples)
    require((starts < ends).all(), path, "end after they start")
    require((ends[:-1] <= starts[1:]).all(), path, "not overlap")
    joints = [file.start for file in files]
    in_one_file = np.searchsorted(joints, starts, "right") == np.searchsorted(joints, ends)
    require(in_one_file.all(), path, "not cross the joint between two files")
    check_number(segments.per_bar, f"{path}.per_bar", 1, _LARGE)
    check_values(segments.bar_places, f"{path}.bar_places", starts.shape, 0, segments.per_bar - 1)


def _check_description(segments: Segments, path: str, count: int) -> None:
    rows = segments.curves.loudness.size
    _check_descriptors(segments.descriptors, f"{path}.descriptors", count)
    _check_descriptors(segments.curves, f"{path}.curves", rows)
    check_number(segments.curve_hop, f"{path}.curve_hop", 1, 2**31)
    check_values(segments.curve_rows, f"{path}.curve_rows", (count, 2), 0, rows)
    require((np.diff(segments.curve_rows) > 0).all(), f"{path}.curve_rows", "not be empty")
    check_values(segments.bass, f"{path}.bass", (count,), NO_PITCH_CLASS, _LAST_PITCH_CLASS)
    if segments.key is not None:
        check_number(segments.key.tonic, f"{path}.key.tonic", 0, _LAST_PITCH_CLASS)


def _check_descriptors(descriptors: Descriptors, path: str, rows: int) -> None:
    for name, values in vars(descriptors).items():
        check_values(values, f"{path}.{name}", (rows, WIDTHS[name]) if name in WIDTHS else (rows,))


def _check_models(models: Models, path: str, count: int, per_bar: int) -> None:
    _check_chain(models.harmony, f"{path}.harmony", count)
    _check_chain(models.timbre, f"{path}.timbre", count)
    check_values(models.noisiness, f"{path}.noisiness", (count,), 0, 1)
    check_values(models.bar_noisiness, f"{path}.bar_noisiness", (per_bar,), 0, 1)


def _check_chain(chain: Chain, path: str, count: int) -> None:
    check_rising(chain.codes, f"{path}.codes", NO_PITCH_CLASS, _LARGE)
    states = len(chain.codes)
    check_values(chain.states, f"{path}.states", (count,), 0, states - 1)
    require(np.bincount(chain.states, minlength=states).all(), path, "have a unit in every state")
    origins = _checked_origins(chain.successors, chain.bounds, f"{path}.successors", states)
    check_values(chain.probabilities, f"{path}.probabilities", origins.shape, 0, 1)
    totals = np.bincount(origins, chain.probabilities)[origins]
    require(np.allclose(totals, 1, atol=1e-3), f"{path}.probabilities", "sum to 1 in each row")


def _check_oracle(oracle: Oracle, path: str, count: int) -> None:
    _check_viewpoints(oracle.viewpoints, f"{path}.viewpoints")
    check_values(oracle.symbols, f"{path}.symbols", (count,), 0, count - 1)
    steps = np.diff(np.maximum.accumulate(oracle.symbols), prepend=-1)
    require((steps <= 1).all(), f"{path}.symbols", "be numbered in order of appearance")
    _check_suffixes(oracle, path, count)
    forward, name = oracle.forward_links, f"{path}.forward_links"
    origins = _checked_origins(forward, oracle.forward_bounds, name, count + 1)
    goes_on = (forward > origins).all() and np.count_nonzero(forward == origins + 1) == count
    require(goes_on, name, "lead forward, and to the next state first")
    check_rising(oracle.sections, f"{path}.sections", 0, count - 1)
    require(oracle.sections[:1].tolist() == [0], f"{path}.sections", "start at 0")


def _check_suffixes(oracle: Oracle, path: str, count: int) -> None:
    links, lengths = oracle.suffix_links, oracle.repeat_lengths
    check_values(links, f"{path}.suffix_links", (count + 1,), -1, count)
    leads_back = (links < np.arange(count + 1)).all() and (links[1:] >= 0).all()
    require(leads_back, f"{path}.suffix_links", "lead back, and to -1 from state 0 alone")
    check_values(lengths, f"{path}.repeat_lengths", links.shape, 0, count)
    require((lengths <= links.clip(0)).all(), f"{path}.repeat_lengths", "fit in the source")
    reverse, name = oracle.reverse_suffix_links, f"{path}.reverse_suffix_links"
    origins = _checked_origins(reverse, oracle.reverse_suffix_bounds, name, count + 1)
    require(len(reverse) == count and (links[reverse] == origins).all(), name, "mirror the others")


def _check_viewpoints(viewpoints: Viewpoints, path: str) -> None:
    ranges = {"harmony": (0, 2), "timbre": (0, 2)}
    for name, value in vars(viewpoints).items():
        require(value is not None, f"{path}.{name}", "be settled")
        check_number(value, f"{path}.{name}", *ranges.get(name, (1, 2**31)))


def _checked_origins(links: Int32s, bounds: Int64s, path: str, states: int) -> Int64s:
    """The row of each link, in a square sparse matrix whose rows must rise."""
    check_values(links, path, (None,), 0, states - 1)
    check_values(bounds, f"the bounds of {path}", (states + 1,), 0, len(links))
    covers = bounds[0] == 0 and bounds[-1] == len(links) and (np.diff(bounds) >= 0).all()
    require(covers, f"the bounds of {path}", "divide them into rows")
    origins = np.repeat(np.arange(states), np.diff(bounds))
    require((np.diff(origins * states + links) > 0).all(), path, "rise in each row")
    return origins
