"""What a picture is drawn from."""

from collections.abc import Mapping
from dataclasses import dataclass

from wormway.control.build_request import Built
from wormway.dsp.controls import Control
from wormway.spec import values
from wormway.workers.jobs import Jobs
from wormway_analysis.snapshot.parts import Parts
from wormway_analysis.snapshot.snapshot import Snapshot

Picture = dict[str, object]


@dataclass(frozen=True)
class Scene:
    jobs: Jobs
    built: Built
    controls: Mapping[str, Control]  # the player's
    query: Mapping[str, str]

    @property
    def snapshot(self) -> Snapshot:
        return self.built.recording.snapshot

    def with_parts(self, parts: Parts) -> Snapshot:
        """A part that the mode has not needed is made now, in another process."""
        self.jobs.complete(self.snapshot, parts)
        return self.snapshot

    def number(self, name: str, low: float, high: float) -> float:
        return values.number(name, self.query.get(name, ""), low, high)


def revision_of(built: Built) -> str:
    """It changes with the audio: at a load, and with each piece of a capture."""
    source = built.recording.source
    return f"{source.tag}.{source.dropped}.{built.recording.snapshot.audio.shape[1]}"
