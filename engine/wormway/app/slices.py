"""Writing units as files, with SFZ instruments that lay them on the keys."""

import re
import unicodedata
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from pathlib import Path, PurePosixPath

import numpy as np

from wormway.modes.common.units.selection import IN_FILES, IN_UNITS, SELECTION, selected
from wormway.spec import values
from wormway.spec.common import END, KEY, START
from wormway.spec.parameters import Value
from wormway_analysis.audio.fades import fade_in
from wormway_analysis.audio.finish import Mastering
from wormway_analysis.audio.offset import without_offsets
from wormway_analysis.audio.repair import peak
from wormway_analysis.audio.write import write_audio
from wormway_analysis.base.arrays import Float32s, Int64s
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.base.output import written_whole
from wormway_analysis.base.progress import Progress
from wormway_analysis.metadata.edits import part_of
from wormway_analysis.snapshot.schema import SILENCE_DB
from wormway_analysis.snapshot.snapshot import Snapshot, names_of

FIRST_KEY, KEYS = 36, 128

_PARAMETERS = {each.name: each for each in (START, END, *SELECTION) if each is not KEY}
_FADE_SECONDS, _STRUCK_FADE_SECONDS = 0.003, 0.0003
_LONGEST_STEM = 60


def read_selection(assignments: Iterable[tuple[str, object]]) -> dict[str, Value]:
    choices = {name: each.default for name, each in _PARAMETERS.items()}
    for name, given in assignments:
        if name not in choices:
            raise values.unknown("selection", name, choices, f"choose from {', '.join(choices)}")
        choices[name] = _PARAMETERS[name].parse(given)
    return choices


def check_folder(folder: Path) -> None:
    """It must be new or empty, so that no source or earlier slice is written over or mixed in."""
    try:
        if folder.exists() and any(not each.name.startswith(".") for each in folder.iterdir()):
            raise WormwayError(f"{folder} is not empty. Name a new folder for the slices.")
    except OSError as error:
        raise WormwayError(f"{folder} can't hold the slices: {error.strerror}.") from error


def write_slices(
    snapshot: Snapshot,
    choices: Mapping[str, Value],
    folder: Path,
    finish: Mastering,
    progress: Progress,
) -> list[Path]:
    """Returns the instruments. Each holds as many slices as there are keys from FIRST_KEY."""
    units, segments = _chosen(snapshot, choices), snapshot.unit_analysis.segments
    check_folder(folder)
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise WormwayError(f"{folder} can't be made: {error.strerror}.") from error
    rate, short, files = snapshot.sample_rate, names_of(snapshot).short, snapshot.units["file"]
    audio = snapshot.audio if snapshot.files[1:] else without_offsets(snapshot.audio, rate)
    is_whole = segments.are_cut_by("file")
    is_struck, names = np.isin(segments.starts, snapshot.rhythm.attacks), list[str]()
    for unit in units.tolist():
        progress("slices", len(names) / len(units))
        start, end = int(segments.starts[unit]), int(segments.ends[unit])
        names.append(
            f"{unit:0{len(str(len(files)))}}-{_plain(PurePosixPath(short[files[unit]]).stem)}.wav"
        )
        fade = 0.0 if is_whole[unit] else _STRUCK_FADE_SECONDS if is_struck[unit] else _FADE_SECONDS
        write_audio(
            folder / names[-1],
            [_faded(audio[:, start:end], round(fade * rate), round(_FADE_SECONDS * rate))],
            rate,
            len(audio),
            samples=end - start,
            finish=finish,
            layout=snapshot.layout,
            metadata=replace(part_of(snapshot.metadata, start, end), pictures=()),
            own=snapshot.metadata.encoding,
            peak=peak(audio[:, start:end]),
        )
    return _write_instruments(folder, names)


def _chosen(snapshot: Snapshot, choices: Mapping[str, Value]) -> Int64s:
    low, high = sorted(each.native(choices[each.name]) * snapshot.duration for each in (START, END))
    starts, has_sound = snapshot.units["start"], snapshot.units["loudness"] > SILENCE_DB
    units = np.flatnonzero(
        selected(snapshot, choices) & (low <= starts) & (starts < high) & has_sound
    )
    if not len(units):
        raise WormwayError("the selection leaves no unit to write; widen it")
    for parameter in (IN_FILES, IN_UNITS):
        for name in parameter.units(choices[parameter.name], snapshot)[1]:
            warn(f"The source has no file {name!r}, so {parameter.name} takes the rest.")
    return units


def _faded(audio: Float32s, rise: int, fall: int) -> Float32s:
    audio, most = audio.copy(), audio.shape[1] // 4
    for side, length in ((audio, min(rise, most)), (audio[:, ::-1], min(fall, most))):
        if length:
            side[:, :length] *= fade_in(length)
    return audio


def _plain(name: str) -> str:
    """SFZ has no way to quote a name, and samplers disagree on spaces and encodings."""
    letters = unicodedata.normalize("NFKD", name).encode("ascii", "ignore").decode()
    return re.sub(r"[^\w-]+", "_", letters).strip("_")[:_LONGEST_STEM] or "slice"


def _write_instruments(folder: Path, names: Sequence[str]) -> list[Path]:
    size, stem, paths = KEYS - FIRST_KEY, _plain(folder.resolve().name), list[Path]()
    for first in range(0, len(names), size):
        paths.append(folder / (f"{stem}-{len(paths) + 1}.sfz" if names[size:] else f"{stem}.sfz"))
        keyed = enumerate(names[first : first + size], FIRST_KEY)
        regions = (f"<region> key={key} sample={name}\n" for key, name in keyed)
        with written_whole(paths[-1]) as draft:
            draft.write_text("<group> loop_mode=one_shot\n" + "".join(regions), encoding="ascii")
    return paths
