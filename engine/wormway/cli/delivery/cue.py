"""The files of one fit or render: the mix, and any stems and edit list."""

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from wormway.cli import terminal
from wormway.cli.delivery.naming import check_apart, distinct_names
from wormway_analysis.audio.finish import Mastering
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import warn
from wormway_analysis.base.output import check_destination
from wormway_analysis.metadata.model import Metadata

if TYPE_CHECKING:
    from wormway.features.edit_list.listener import Edit

_REST = "rest"


@dataclass(frozen=True)
class CueFiles:
    output: Path
    stems: Sequence[Path]  # that are written, and last the one for what they leave of the mix
    edit_list: Path | None

    @classmethod
    def named(cls, output: Path, stems: Sequence[Path], edit_list: Path | None) -> "CueFiles":
        names = distinct_names([*map(str, stems), _REST]) if stems else []
        return cls(output, [output.with_stem(f"{output.stem}-{n}") for n in names], edit_list)

    @property
    def paths(self) -> list[Path]:
        return [self.output, *self.stems, *filter(None, [self.edit_list])]

    def check(self, read: Sequence[Path], *others: Path | None) -> None:
        """All but the output. `others` are written too."""
        if self.edit_list:
            from wormway.features.edit_list.formats import check_edit_list

            check_edit_list(self.edit_list, read)
        for path in self.stems:
            check_destination(path, read)
        if self.paths[1:]:
            check_apart([*self.paths, *filter(None, others)], [])

    def write(
        self,
        pieces: Iterable[Float32s],  # (samples, channels), with those of the stems
        rate: int,
        width: int,
        edit: Callable[[], "Edit"] | None,  # once all has been rendered
        *,
        finish: Mastering,
        metadata: Metadata,
        peak: float = 1.0,
        **given: Any,
    ) -> None:
        """The stems get the gain of the mix, so that they still add up to it."""
        from wormway.features.edit_list.formats import markers_of, write_edit_list
        from wormway.sources.stems import NEGLIGIBLE
        from wormway_analysis.audio.formats import WAV, format_for
        from wormway_analysis.audio.spool import spooling
        from wormway_analysis.audio.write import write_audio

        def write(path: Path, blocks: Iterable[Float32s], finish: Mastering, top: float) -> float:
            told: dict[str, Any] = {"finish": finish, "metadata": metadata, "peak": top}
            return write_audio(path, blocks, rate, width, **told, **given)

        if not (self.stems or edit):
            write(self.output, (piece.T for piece in pieces), finish, peak)
            return
        peaks = np.zeros(1 + len(self.stems))
        with spooling(width * len(peaks), self.output.resolve().parent) as spool:
            for piece in pieces:
                spool.append(piece.T)
                peaks = np.maximum(peaks, abs(piece).max(axis=0).reshape(-1, width).max(axis=1))

            def part(index: int, gain: float) -> Iterable[Float32s]:
                rows = slice(index * width, (index + 1) * width)
                return (block[rows] * np.float32(gain) for block in spool.blocks(0, spool.samples))

            cuts = edit() if edit else None
            if cuts and format_for(self.output) is WAV:
                cues = sorted([*metadata.cues, *markers_of(cuts)], key=lambda cue: cue.place)
                metadata = replace(metadata, cues=tuple(cues))
            gain = write(self.output, part(0, 1), finish, max(peak, *peaks))
            for index, path in enumerate(self.stems, 1):
                if path is self.stems[-1]:
                    if peaks[index] <= NEGLIGIBLE:
                        if path.exists():
                            warn(f"{path} is from an earlier run; these stems need no rest.")
                        break
                    terminal.notice(f"The stems are not the whole mix; {path} has the rest.")
                write(path, part(index, gain), replace(finish, lufs=None), peaks[index] * gain)
        if cuts and self.edit_list:
            write_edit_list(self.edit_list, replace(cuts, gain=gain))
