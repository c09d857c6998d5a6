"""Analysing captures as they grow. Live, one process does it for every player."""

from collections.abc import Callable
from typing import TYPE_CHECKING

from wormway.workers.jobs import Jobs
from wormway.workers.tasks import warm_up_analysis
from wormway_analysis.audio.resample import resample
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.processes import KeptWorker
from wormway_analysis.base.progress import Progress, unreported
from wormway_analysis.incremental.grown import Grown
from wormway_analysis.snapshot.parts import BOTH
from wormway_analysis.snapshot.schema import SourceFile
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot

if TYPE_CHECKING:
    from wormway_analysis.incremental.growth import Growth

Grower = Callable[[Float32s, bool, int], Grown | None]  # the arguments of `Growth.extend`

_growths: dict[int, "Growth"] = {}  # in that process, by player


class CaptureAnalysis:
    """Its methods block, so they are for worker threads."""

    def __init__(self, jobs: Jobs) -> None:
        self._jobs, self._process = jobs, KeptWorker(jobs.workers, "the analysis of the capture")

    def warm_up(self) -> None:
        self._process.living().call(warm_up_analysis, unreported)

    def grower(self, player: int, base: Snapshot | None, rate: int, settings: Settings) -> Grower:
        """For a new capture. It ends the player's last."""
        if base and base.sample_rate == rate:
            self._jobs.complete(base, BOTH)
        if not self._jobs.uses_processes:
            growth = _new_growth(base, rate, settings)
            return lambda audio, is_new, keep: growth.extend(audio, is_new_take=is_new, keep=keep)
        worker = self._process.living()
        worker.call(_begin, unreported, player, base, rate, settings)
        return lambda *piece: worker.call(_grow, unreported, player, *piece)

    def analyze_whole(self, audio: Float32s, rate: int, settings: Settings) -> Grown:
        if not self._jobs.uses_processes:
            return _analyze_whole(unreported, audio, rate, settings)
        return self._process.living().call(_analyze_whole, unreported, audio, rate, settings)


def _begin(_: Progress, player: int, base: Snapshot | None, rate: int, settings: Settings) -> None:
    _growths[player] = _new_growth(base, rate, settings)


def _grow(_: Progress, player: int, audio: Float32s, is_new_take: bool, keep: int) -> Grown | None:
    return _growths[player].extend(audio, is_new_take=is_new_take, keep=keep)


def _analyze_whole(_: Progress, audio: Float32s, rate: int, settings: Settings) -> Grown:
    from wormway_analysis.incremental.growth import analyzed_whole

    return analyzed_whole(audio, rate, settings)


def _new_growth(base: Snapshot | None, rate: int, settings: Settings) -> "Growth":
    """A base at another rate than the capture's is analysed anew."""
    from wormway_analysis.incremental.growth import Growth
    from wormway_analysis.pipeline.corpus import Corpus
    from wormway_analysis.pipeline.stages import analyze

    if base and base.sample_rate != rate:
        scale = rate / base.sample_rate
        files = tuple(SourceFile(file.name, round(file.start * scale)) for file in base.files)
        audio = resample(base.audio, base.sample_rate, rate)
        base = analyze(Corpus(audio, rate, files), base.settings, BOTH)
    return Growth(base, rate, base.settings if base else settings)
