"""Checking the arguments that several functions share."""

import os
from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING, Any

from wormway.spec import values
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.parts import Parts
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.sources.snapshots import snapshot_of

if TYPE_CHECKING:
    from wormway.app.config import RunConfig


PathLike = str | os.PathLike[str]
Files = PathLike | Sequence[PathLike]


def config_from(
    source: Snapshot | Files | None,
    mode: str | None,
    parameters: Mapping[str, object],
    heard: PathLike | Snapshot | None,
    **given: Any,
) -> tuple[Snapshot | Files, "RunConfig"]:
    """With the first player's source, which a preset may give."""
    from wormway.app.config import read_config
    from wormway.sources.inputs import StandIn

    if not isinstance(heard, Snapshot | str | os.PathLike | None):
        raise WormwayError(f"input is a path or a snapshot, not {values.shown(heard)}")
    for name in ("preset", "midi"):
        if not isinstance(given[name], str | os.PathLike | None):
            raise WormwayError(f"{name} is a path, not {values.shown(given[name])}")
    preset = given["preset"]
    config = read_config(
        [] if isinstance(source, Snapshot) or (preset and source is None) else paths_from(source),
        Settings(),
        stand_in=StandIn(heard.audio, heard.sample_rate) if isinstance(heard, Snapshot) else heard,
        assignments=[*([] if mode is None else [("mode", mode)]), *parameters.items()],
        has_snapshot=isinstance(source, Snapshot),
        **given,
    )
    if source is None and not config.sources:
        raise WormwayError(f"{preset} names no source; give one")
    return config.sources if source is None else source, config


def snapshot_from(source: Snapshot | Files, settings: Settings, parts: Parts) -> Snapshot:
    if isinstance(source, Snapshot):
        return source
    return snapshot_of(paths_from(source), settings, parts=parts)


def paths_from(source: object) -> list[str]:
    items: Any = source if isinstance(source, list | tuple) else [source]
    if not items or not all(isinstance(item, str | os.PathLike) for item in items):
        raise WormwayError(
            f"a source is a path or a list of paths, not {values.shown(source)}; "
            "give samples to wormway.analyze as a NumPy array, with their sample_rate"
        )
    return [os.fspath(item) for item in items]
