"""`wormway analyze` and `wormway info`."""

import json
from typing import Any

from wormway.cli.options import Json, Output, Sources, analysed, with_analysis_settings
from wormway.cli.terminal import printable
from wormway_analysis.output import check_destination
from wormway_analysis.snapshot.schema import NO_LINK
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.sources import audio_files


@with_analysis_settings
def analyze(sources: Sources, output: Output, *, settings: Settings) -> None:
    """Save a snapshot: the audio and its analysis in one file."""
    check_destination(output, audio_files(sources))
    analysed(sources, settings).save(output)


@with_analysis_settings
def info(sources: Sources, as_json: Json = False, *, settings: Settings) -> None:
    """Show what the analysis finds in a source."""
    facts = _facts(analysed(sources, settings))
    print(json.dumps(facts) if as_json else _in_words(facts))


def _facts(snapshot: Snapshot) -> dict[str, Any]:
    frames, beat, rate = snapshot.frames, snapshot.rhythm.beat, snapshot.sample_rate
    bars = beat.times[beat.downbeat :: beat.per_bar] if beat else None
    return {
        "files": [{"name": file.name, "start": file.start / rate} for file in snapshot.files],
        "duration": snapshot.duration,
        "sample_rate": rate,
        "channels": snapshot.channels,
        "bpm": snapshot.bpm,
        "beats_per_bar": beat.per_bar if beat else None,
        "downbeat": None if bars is None else float(bars[(bars >= -1).argmax()] / rate),
        "beats": snapshot.beats.tolist(),
        "onsets": snapshot.onsets.tolist(),
        "window": frames.window,
        "hop": frames.hop,
        "frames": len(frames.levels),
        "links": int((frames.links.targets != NO_LINK).sum()),
        "clusters": int(frames.clusters.max()) + 1,
    }


def _in_words(facts: dict[str, Any]) -> str:
    first, others = printable(facts["files"][0]["name"]), len(facts["files"]) - 1
    tempo = "{bpm:.2f} bpm, {beats_per_bar} beats to the bar, from {downbeat:.3f} s"
    lines = {
        "source": f"{first} and {others} more" if others else first,
        "duration": "{duration:.3f} s".format(**facts),
        "format": "{sample_rate} Hz, {channels} ch".format(**facts),
        "tempo": tempo.format(**facts) if facts["bpm"] else "no beat",
        "onsets": len(facts["onsets"]),
        "frames": "{frames} (window {window}, hop {hop})".format(**facts),
        "links": facts["links"],
        "clusters": facts["clusters"],
    }
    return "\n".join(f"{name:10}{value}" for name, value in lines.items())
