"""The files of one fit."""

import functools
import itertools
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING

from wormway.cli import options, terminal
from wormway.cli.delivery import naming
from wormway.cli.delivery.cue import CueFiles
from wormway.cli.delivery.render_job import check_trace
from wormway_analysis.audio.finish import Mastering
from wormway_analysis.base.output import check_picture

if TYPE_CHECKING:
    from wormway.features.edit_list.listener import Edit
    from wormway.features.fit.plan import Fit
    from wormway.sources.prepared import PreparedSource


@dataclass(frozen=True)
class FitJob:
    output: Path
    stems: Sequence[Path]
    edit_list: Path | None
    plot: Path | None
    trace: Path | None
    finish: Mastering

    @functools.cached_property
    def files(self) -> CueFiles:
        return CueFiles.named(self.output, self.stems, self.edit_list)

    def numbered(self, name: str, count: int) -> list["FitJob"]:
        def numbered(number: int) -> "FitJob":
            edit_list, plot, trace = (
                path and naming.filled(path, name, number)
                for path in (self.edit_list, self.plot, self.trace)
            )
            output = naming.filled(self.output, name, number)
            return replace(self, output=output, edit_list=edit_list, plot=plot, trace=trace)

        jobs = [numbered(number + 1) for number in range(count)]
        written = [p for job in jobs for p in (*job.files.paths, job.plot, job.trace) if p]
        naming.check_apart(written, [])
        for path in written:
            naming.make_folder(path)
        return jobs

    def check(
        self,
        read: Sequence[Path],
        rate: int | None = None,
        width: int | None = None,
        samples: int = 0,
    ) -> None:
        from wormway_analysis.audio.write import check_output

        check_output(self.output, rate, width, samples=samples, finish=self.finish, sources=read)
        check_trace(self.trace, self.output, read)
        self.files.check(read, self.trace, self.plot)
        if self.plot:
            check_picture(self.plot, read)

    def write(
        self, recording: "PreparedSource", fit: "Fit", hits: Sequence[tuple[float, float]]
    ) -> None:
        from wormway.app.fit import open_fit, peak_and_divisor
        from wormway.app.offline import open_stems, rendering
        from wormway.features.edit_list.clips import Clip
        from wormway.features.edit_list.listener import SeamListener
        from wormway_analysis.audio.write import tell_of_gain
        from wormway_analysis.metadata.edits import rearranged

        snapshot, named = recording.snapshot, options.read_assignments(None, None, self.stems)
        open_host = functools.partial(open_fit, recording, fit, named, terminal.say_compiling)
        listeners: list[SeamListener] = []
        host = open_host(lambda state: listeners.append(SeamListener(state)))
        stems, (peak, divisor) = open_stems(open_host, len(named)), peak_and_divisor(host, snapshot)
        if self.edit_list:  # the cue is to match it, so it is lowered only if its format demands
            peak, divisor = peak * divisor, 1.0

        def edit() -> "Edit":
            heard = [Clip(fit.lead, fit.lead, fit.samples - fit.lead)]
            return listeners[0].edit(heard, fit.samples, (fit.rise, fit.fade))

        with (
            terminal.progress_bar("Rendering") as progress,
            rendering(host, fit.samples, None, self.trace, progress, stems) as pieces,
        ):
            self.files.write(
                (piece / divisor for piece in fit.faded(pieces)),
                snapshot.sample_rate,
                snapshot.channels,
                edit if self.edit_list else None,
                samples=fit.samples,
                finish=self.finish,
                layout=snapshot.layout,
                metadata=rearranged(snapshot.metadata, fit.passages(), fit.lead),
                peak=peak,
            )
        if self.finish.lufs is None:
            tell_of_gain(str(self.output), 1 / divisor)
        if self.plot:
            _draw(self.plot, recording, fit, hits)


def _draw(
    path: Path, recording: "PreparedSource", fit: "Fit", hits: Sequence[tuple[float, float]]
) -> None:
    from wormway_analysis.plots.drawing import save
    from wormway_analysis.plots.route import draw_route

    passages, rate = fit.passages(), recording.snapshot.sample_rate
    lengths = (sum(end - start for start, end in runs) for runs in passages)
    spans = itertools.pairwise(itertools.accumulate(lengths, initial=fit.lead))
    lines = [
        ((runs[0][0] / rate, first / rate), (runs[-1][1] / rate, end / rate))
        for runs, (first, end) in zip(passages, spans, strict=True)
    ]
    save(draw_route(recording.snapshot, lines, hits, fit.samples / rate), path)
