"""From each released format of the snapshot to the next."""

from typing import Any

import numpy as np

from wormway_analysis.base.migrations import Migrations
from wormway_analysis.snapshot.records import Arrays
from wormway_analysis.snapshot.schema import Sections, SourceFile
from wormway_analysis.snapshot.validation import check_source

Stored = tuple[Any, Arrays]  # the contents and the arrays


def _with_bars_and_sections(stored: Stored) -> Stored:
    """Format 1 had one metre, and its sections were runs of units, with no labels.

    Its beats, bars and sections stay where they were. What describes them is found from the audio.
    """
    from wormway_analysis.rhythm.hearing import hear
    from wormway_analysis.rhythm.sections import find_sections, label_sections
    from wormway_analysis.rhythm.stage import FREE_BEAT_SECONDS, described

    contents, arrays = stored[0], dict(stored[1])
    snapshot = contents["snapshot"]
    audio, rate = arrays[snapshot["audio"]], snapshot["sample_rate"]
    check_source(audio, rate, (SourceFile("", 0),))

    def added(path: str, **values: Any) -> dict[str, str]:
        arrays.update({f"{path}.{name}": array for name, array in values.items()})
        return {name: f"{path}.{name}" for name in values}

    beat, edges = snapshot["rhythm"]["beat"], [0, audio.shape[1]]
    per_bar, downbeat = (beat["per_bar"], beat["downbeat"]) if beat else (4, 0)
    times = arrays[beat["times"]] if beat else np.arange(0, edges[1], FREE_BEAT_SECONDS * rate)
    places = (np.arange(len(times), dtype=np.int32) - downbeat) % per_bar
    profiles, voice = described(times, [hear(audio, rate)], edges)
    if beat:
        metres, certainty = np.full_like(places, per_bar), np.ones_like(voice)
        rows = {"places": places, "metres": metres, "certainty": certainty, "voice": voice}
        beat |= added("rhythm.beat", profiles=profiles, **rows)
    if units := snapshot["units"]:
        starts = arrays[units["segments"]["starts"]][arrays[units["oracle"]["sections"]]]
        starts[0] = 0
        sections = Sections(starts, label_sections(starts, times, places, profiles))
    else:
        sections = find_sections(times, places, profiles, edges)
    snapshot["rhythm"]["sections"] = added("rhythm.sections", **vars(sections))
    return contents, arrays


MIGRATIONS: Migrations[Stored] = (_with_bars_and_sections,)
