"""What a worker process is asked to do. Each takes a way to report its progress first."""

from collections.abc import Callable
from typing import Any

from wormway_analysis.base.progress import Progress
from wormway_analysis.snapshot.parts import Parts
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.store.files import open_snapshot, save_snapshot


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


def compile_kernels(progress: Progress, kernels: list[Callable[..., Any]]) -> None:
    from wormway.native.compiler import machine_code

    for done, kernel in enumerate(kernels):
        progress("compiling", done / len(kernels))
        machine_code(kernel)


def warm_up_analysis(_progress: Progress) -> None:
    from wormway_analysis.incremental.growth import warm_up

    warm_up()
