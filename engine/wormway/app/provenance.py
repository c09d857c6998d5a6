"""What stays true of the sources' metadata in a render of them."""

import functools
from collections.abc import Mapping

from wormway.app.config import RunConfig
from wormway.control.state import EngineState
from wormway.modes.registry import MODE, MODES
from wormway.namespace.routes import route_of
from wormway.spec.common import SPEED, SYNC, TRANSPOSE
from wormway_analysis.metadata.edits import remade, shared
from wormway_analysis.metadata.model import Metadata
from wormway_analysis.snapshot.snapshot import Snapshot

_OTHER_SOUND = ("load", "capture", "preset", "map")  # and all that begin so
_REPITCHING = {TRANSPOSE.name, "pitch_spread", "shift"}
_RETIMING = {SPEED.name, SYNC.name, "clock/bpm"}
_IN_TIME = ("loop", "montage", "oracle", "infinite", "meter", "euclid")


def metadata_of_render(
    snapshots: Mapping[int, Snapshot], config: RunConfig, state: EngineState
) -> Metadata:
    """Ask before it starts. A root note, key or tempo stays only if nothing could change it."""
    metadata = functools.reduce(shared, (snapshot.metadata for snapshot in snapshots.values()))
    entries = config.score.entries if config.score else []
    routes = (route_of(name, state.table) for name in {entry.name for entry in entries})
    scored = {address.target.name for route in routes for address in route.addresses}
    if config.start.mappings or any(name.startswith(_OTHER_SOUND) for name in scored):
        return remade(metadata, semitones=None, keeps_tempo=False)

    set_at_first = {name for _, name in state.touched}
    modes = {state.mode(player).name for player in state.built}
    transpositions = {state.get(player, TRANSPOSE.name) for player in state.built}
    changing = {name.rpartition("/")[2] for name in scored | (set_at_first - {TRANSPOSE.name})}
    keeps_pitch = (
        len(transpositions) == 1
        and modes <= MODES.keys() - {"mosaic"}
        and MODE.name not in scored
        and not changing & _REPITCHING
    )
    is_retimed = (scored | set_at_first) & _RETIMING or MODE.name in scored
    return remade(
        metadata,
        semitones=TRANSPOSE.native(transpositions.pop()) if keeps_pitch else None,
        keeps_tempo=modes.issubset(_IN_TIME) and not is_retimed,
    )
