"""What a worker process is asked to do. Each takes a way to report its progress first."""

from typing import TYPE_CHECKING

from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.progress import Progress
from wormway_analysis.snapshot.parts import BOTH, Parts
from wormway_analysis.snapshot.schema import SourceFile
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.store.files import open_snapshot, save_snapshot

if TYPE_CHECKING:
    from wormway_analysis.incremental.grown import Grown
    from wormway_analysis.incremental.growth import Growth

_growths: dict[int, "Growth"] = {}  # by player


def analyze(
    progress: Progress, paths: list[str], settings: Settings, parts: Parts
) -> tuple[str, list[str]]:
    from wormway_analysis.sources.snapshots import snapshot_file

    file, names = snapshot_file(paths, settings, progress, parts)
    return str(file), names


def complete(progress: Progress, file: str, parts: Parts) -> str:
    from wormway_analysis.pipeline.stages import completed

    save_snapshot(completed(open_snapshot(file), parts, progress), fuller := f"{file}.fuller")
    return fuller


def compile_kernels(progress: Progress, indices: list[int]) -> None:
    from wormway.control.synths import ALL_KERNELS
    from wormway.native.compiler import address_of

    for done, index in enumerate(indices):
        progress("compiling", done / len(indices))
        address_of(ALL_KERNELS[index])


def warm_up(_progress: Progress) -> None:
    from wormway_analysis.incremental.growth import warm_up

    warm_up()


def begin_growth(
    _progress: Progress, player: int, base: Snapshot | None, sample_rate: int, settings: Settings
) -> None:
    _growths[player] = new_growth(base, sample_rate, settings)


def grow(
    _progress: Progress, player: int, audio: Float32s, is_new_take: bool, keep: int
) -> "Grown | None":
    return _growths[player].extend(audio, is_new_take=is_new_take, keep=keep)


def analyze_capture(
    _progress: Progress, audio: Float32s, sample_rate: int, settings: Settings
) -> "Grown":
    from wormway_analysis.incremental.growth import analyzed_whole

    return analyzed_whole(audio, sample_rate, settings)


def new_growth(base: Snapshot | None, sample_rate: int, settings: Settings) -> "Growth":
    """A base at another rate than the capture's is analysed anew."""
    from wormway_analysis.audio.resample import resample
    from wormway_analysis.incremental.growth import Growth
    from wormway_analysis.pipeline.corpus import Corpus
    from wormway_analysis.pipeline.stages import analyze

    if base and base.sample_rate != sample_rate:
        scale = sample_rate / base.sample_rate
        files = tuple(SourceFile(file.name, round(file.start * scale)) for file in base.files)
        audio = resample(base.audio, base.sample_rate, sample_rate)
        base = analyze(Corpus(audio, sample_rate, files), base.settings, BOTH)
    return Growth(base, sample_rate, base.settings if base else settings)
