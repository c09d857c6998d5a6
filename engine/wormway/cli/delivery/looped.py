"""The files of `wormway loops -o`: the source itself with a loop, and its three parts."""

from collections.abc import Sequence
from pathlib import Path

import numpy as np

from wormway.cli import terminal
from wormway_analysis.audio.finish import Mastering
from wormway_analysis.audio.read import read_parts, takes_of
from wormway_analysis.audio.repair import peak
from wormway_analysis.audio.tagging import Loop
from wormway_analysis.audio.takes import lay_end_to_end
from wormway_analysis.audio.write import copy_with_loop, write_audio
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.metadata.edits import part_of
from wormway_analysis.metadata.model import Metadata
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.store.files import is_snapshot

_PIECE = 1 << 16


def split_names(output: Path) -> list[Path]:
    return [output.with_stem(f"{output.stem}-{part}") for part in ("intro", "loop", "outro")]


def write_looped(
    snapshot: Snapshot,
    files: Sequence[Path],
    output: Path,
    loop: Loop,
    finish: Mastering,
    split: bool,
) -> None:
    (start, end), metadata, rate = loop, snapshot.metadata, snapshot.sample_rate
    source = files[0] if len(files) == 1 and not is_snapshot(files[0]) else None
    is_copied = source and not finish.bits and copy_with_loop(source, output, metadata, rate, loop)
    if is_copied and not split:
        return
    audio = _exact_audio(snapshot, source)

    def write(path: Path, part: Float32s, told: Metadata, points: Loop | None, top: float) -> float:
        pieces = (part[:, at : at + _PIECE] for at in range(0, part.shape[1], _PIECE))
        return write_audio(
            path,
            pieces,
            rate,
            len(part),
            samples=part.shape[1],
            loop=points,
            finish=finish,
            layout=snapshot.layout,
            metadata=told,
            own=metadata.encoding,
            peak=top,
        )

    top = peak(audio)
    if not is_copied:  # the parts must meet, so they get the gain that the whole needed
        top = max(top, 1 / write(output, audio, metadata, loop, top))
    if split:
        intro, body, outro = split_names(output)
        write(body, audio[:, start:end], part_of(metadata, start, end), (0, end - start), top)
        if start > 0:
            write(intro, audio[:, :start], part_of(metadata, 0, start), None, top)
        else:
            terminal.notice(f"The loop starts with the source, so {intro} is not written.")
        if end < audio.shape[1]:
            write(outro, audio[:, end:], part_of(metadata, end, audio.shape[1]), None, top)
        else:
            terminal.notice(f"The loop ends with the source, so {outro} is not written.")


def _exact_audio(snapshot: Snapshot, source: Path | None) -> Float32s:
    """A snapshot's floats have 24 bits, so a file that has more is read again."""
    metadata = snapshot.metadata
    if not (source and metadata.encoding and metadata.encoding.is_wide):
        return snapshot.audio
    parts, _ = read_parts(str(source), layout=snapshot.settings.layout, dtype=np.float64)
    takes = takes_of(parts)
    return lay_end_to_end(str(source), takes).audio if len(takes) == 1 else snapshot.audio
