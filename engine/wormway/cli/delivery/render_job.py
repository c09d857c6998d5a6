"""Renders one file. Batches use the same code, so their files match single renders."""

import functools
from collections.abc import Callable, Mapping, Sequence
from contextlib import AbstractContextManager, ExitStack
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

from wormway.cli import options, terminal
from wormway.cli.delivery.cue import CueFiles
from wormway_analysis.audio.finish import PLAIN, Mastering
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.base.output import check_destination
from wormway_analysis.base.progress import Progress
from wormway_analysis.snapshot.parts import Parts
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.sources.snapshots import audio_files

if TYPE_CHECKING:
    from wormway.app.config import RunConfig

LAYOUT_OPTIONS = ("--sample-rate", "--channels")


@dataclass(frozen=True, kw_only=True)
class RenderJob:
    output: Path
    sources: Sequence[str]
    seconds: float | None
    settings: Settings
    given: Mapping[str, Any]  # the rest of the arguments of `read_config`
    trace: Path | None = None
    stems: Sequence[Path] = ()  # they are among the assignments too
    edit_list: Path | None = None
    loop: bool = False
    finish: Mastering = PLAIN

    def files(self) -> CueFiles:
        return CueFiles.named(self.output, self.stems, self.edit_list)

    def config(self) -> "RunConfig":
        from wormway.app.config import read_config

        config = read_config(
            self.sources, self.settings, keeps_offsets=bool(self.edit_list), **self.given
        )
        if (mapping := self.given.get("mapping")) and not mapping.exists():
            raise WormwayError(f"--mapping {mapping} is missing. Check the path.")
        return config


def render_file(
    job: RenderJob,
    analysed: Callable[[Sequence[str], Settings, Parts], Snapshot] = options.analysed,
    watched: Callable[[str], AbstractContextManager[Progress]] = terminal.progress_bar,
    on_compile: Callable[[], None] = terminal.say_compiling,
) -> None:
    from wormway.app.offline import length_of, open_offline, open_stems, rendering, samples_in
    from wormway.app.provenance import metadata_of_render
    from wormway.features.edit_list.clips import end_to_end
    from wormway.features.edit_list.listener import SeamListener
    from wormway_analysis.audio.write import check_output

    config, output, trace, finish = job.config(), job.output, job.trace, job.finish
    seconds = length_of(config, job.seconds)
    read = [*audio_files(config.sources), *config.other_files()]
    check = functools.partial(
        check_output,
        output,
        finish=finish,
        options=LAYOUT_OPTIONS,
        is_spooled=job.loop or bool(job.stems or job.edit_list),
    )
    check(config.sample_rate, config.channels, sources=read)
    check_trace(trace, output, read)
    (files := job.files()).check(read, trace)

    snapshots = config.snapshots(list(config.sources), analysed)
    snapshot = snapshots[0]
    rate, width = config.sample_rate or snapshot.sample_rate, config.channels or snapshot.channels
    samples = samples_in(seconds, rate)
    recorded = [*read, *(Path(file.name) for file in snapshot.files)]  # a snapshot's own too
    check(rate, width, samples=samples, sources=recorded)
    files.check(recorded)
    open_host, listeners = functools.partial(open_offline, snapshots, config, on_compile), []
    host = open_host(lambda state: listeners.extend([SeamListener(state)] if job.edit_list else []))
    stems, runs = open_stems(open_host, len(job.stems)), [(0, 0, 0)]
    metadata = metadata_of_render(snapshots, config, host.state)
    with watched("Rendering") as progress, ExitStack() as stack:
        if job.loop:
            from wormway.features.loop_export.closing import looping

            run = looping(
                host,
                samples,
                config.block,
                config.score,
                trace,
                output=output,
                progress=progress,
                stems=stems,
            )
            ring = stack.enter_context(run)
            samples, pieces, runs = ring.samples, ring.pieces(), ring.runs()
        else:
            pieces = stack.enter_context(
                rendering(host, samples, config.block, trace, progress, stems)
            )
        files.write(
            pieces,
            rate,
            width,
            functools.partial(listeners[0].edit, end_to_end(runs), samples) if listeners else None,
            samples=samples,
            loop=_loop_points(output, samples) if job.loop else None,
            finish=finish,
            layout=host.state.layout,
            metadata=metadata,
        )
    if snapshot.metadata.cues:
        warn(f"{output} is without the source's cues, since a render reorders the audio.")


def _loop_points(output: Path, samples: int) -> tuple[int, int] | None:
    from wormway_analysis.audio.formats import format_for

    return (0, samples) if format_for(output).holds_loop and samples <= 2**32 else None


def check_trace(trace: Path | None, output: Path, inputs: Sequence[Path]) -> None:
    if trace and trace.resolve() == output.resolve():
        raise WormwayError(f"{trace} is both the output and the trace; give them different names")
    if trace:
        check_destination(trace, inputs)
