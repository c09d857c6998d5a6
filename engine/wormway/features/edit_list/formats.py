"""An edit as OpenTimelineIO, as a REAPER project, or as labels for Audacity."""

import importlib.util
from collections.abc import Callable, Iterable, Iterator
from pathlib import Path
from typing import Any

from wormway.features.edit_list.listener import Edit
from wormway.files.names import absolute
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.base.output import check_destination, written_whole
from wormway_analysis.metadata.model import Cue

_STRETCH_SECONDS = 0.05  # a cut that goes no farther only repeats or drops a few periods
_REAPER_SOURCES = {".flac": "FLAC", ".ogg": "VORBIS", ".opus": "OPUS", ".mp3": "MP3"}
_REAPER_SOURCES |= dict.fromkeys((".wav", ".aif", ".aiff", ".w64", ".bwf", ".caf"), "WAVE")

Track = tuple[str, list[tuple[str, int]], bool]  # its name, its files, and whether it sounds


def check_edit_list(path: Path, sources: Iterable[Path]) -> None:
    if path.suffix.lower() not in _FORMATS:
        raise WormwayError(f"{path} names no kind of edit list. Use .otio, .rpp or .txt.")
    if path.suffix.lower() == ".otio" and not importlib.util.find_spec("opentimelineio"):
        raise WormwayError(
            f"{path} needs OpenTimelineIO, which has no build for this Python or computer. "
            "Use .rpp or .txt."
        )
    check_destination(path, sources)


def write_edit_list(path: Path, edit: Edit) -> None:
    if gone := [name for name, _ in edit.files if not Path(name).is_file()]:
        warn(f"{path} is of {gone[0]}, which is no longer there; your editor will ask for it.")
    with written_whole(path) as draft:
        text = _FORMATS[path.suffix.lower()](edit, path.stem)
        draft.write_text(text, encoding="utf-8", errors="surrogateescape")


def markers_of(edit: Edit) -> list[Cue]:
    """One at each cut, which says where it leaves and lands."""
    markers, rate = list[Cue](), edit.sample_rate
    for last, clip in zip(edit.clips, edit.clips[1:], strict=False):
        left = last.place + last.length
        is_slight = clip.file == last.file and abs(clip.place - left) < _STRETCH_SECONDS * rate
        name = f" of {_on_a_line(Path(edit.files[clip.file][0]).name)}" * (len(edit.files) > 1)
        way = f"{left / rate:.3f} s to {clip.place / rate:.3f} s{name}"
        label = f"cut {len(markers) + 1}: {way}{', to stretch' * is_slight}"
        markers.append(Cue(clip.time, label=label))
    return markers


def _labels(edit: Edit, _: str) -> str:
    """Each spans its fade."""
    pairs = zip(edit.clips[1:], markers_of(edit), strict=True)
    spans = [(c.time - c.fade // 2, c.time + c.fade // 2, marker.label) for c, marker in pairs]
    for clip in edit.clips[: bool(edit.fade_in)]:
        spans.insert(0, (clip.time, clip.time + edit.fade_in, "fade in"))
    spans += [(edit.samples - edit.fade_out, edit.samples, "fade out")] * bool(edit.fade_out)
    rate = edit.sample_rate
    return "".join(f"{a / rate:.6f}\t{b / rate:.6f}\t{text}\n" for a, b, text in spans)


def _timeline(edit: Edit, name: str) -> str:
    import opentimelineio as otio

    schema, opentime = otio.schema, otio.opentime

    def time(samples: int) -> Any:
        return opentime.RationalTime(samples, edit.sample_rate)

    def span(first: int, length: int) -> Any:
        return opentime.TimeRange(time(first), time(length))

    def fade(before: int, after: int) -> list[Any]:
        kind = schema.TransitionTypes.SMPTE_Dissolve
        return [schema.Transition("", kind, time(before), time(after))] if before + after else []

    def gap(length: int) -> list[Any]:
        return [schema.Gap(source_range=span(0, length))] if length else []

    timeline = schema.Timeline(_as_unicode(name), metadata={"wormway": {"gain": edit.gain}})
    for title, files, sounds in _tracks(edit):
        track, done = schema.Track(_as_unicode(title), kind=schema.TrackKind.Audio), 0
        for clip in edit.clips:
            file, length = files[clip.file]
            media = schema.ExternalReference(Path(absolute(file)).as_uri(), span(0, length))
            lead = fade(clip.fade // 2, clip.fade // 2) if done else fade(0, edit.fade_in)
            item = schema.Clip(_as_unicode(Path(file).name), media, span(clip.place, clip.length))
            track.extend([*gap(clip.time - done), *lead, item])
            done = clip.end
        track.extend([*fade(_last_fade(edit), 0), *gap(edit.samples - done)])
        track.enabled = sounds
        timeline.tracks.append(track)
    return str(otio.adapters.otio_json.write_to_string(timeline))


def _project(edit: Edit, _: str) -> str:
    """Items overlap by their fades."""
    rate = edit.sample_rate
    lines = ['<REAPER_PROJECT 0.1 "6.0" 0', f"  SAMPLERATE {rate} 0 0"]
    for number, marker in enumerate(markers_of(edit), 1):
        lines.append(f"  MARKER {number} {marker.place / rate:.9f} {_quoted(marker.label)} 0")
    for title, files, sounds in _tracks(edit):
        lines += ["  <TRACK", f"    NAME {_quoted(_on_a_line(title))}"]
        lines += [f"    VOLPAN {edit.gain:.9f} 0 -1 -1 1", f"    MUTESOLO {int(not sounds)} 0 0"]
        lines += [*(f"    {line}" for line in _items(edit, files)), "  >"]
    return "\n".join([*lines, ">", ""])


def _items(edit: Edit, files: list[tuple[str, int]]) -> Iterator[str]:
    rate, fades = edit.sample_rate, [*(clip.fade for clip in edit.clips), 0]
    for index, clip in enumerate(edit.clips):
        path, (before, after) = Path(absolute(files[clip.file][0])), fades[index : index + 2]
        rise = before if index else edit.fade_in
        fall = after if clip is not edit.clips[-1] else _last_fade(edit)
        kind = _REAPER_SOURCES.get(path.suffix.lower(), "VIDEO")  # which is its name for FFmpeg
        yield from (
            "<ITEM",
            f"  POSITION {(clip.time - before / 2) / rate:.9f}",
            f"  LENGTH {(clip.length + (before + after) / 2) / rate:.9f}",
            f"  SOFFS {(clip.place - before / 2) / rate:.9f}",
            "  LOOP 0",
            f"  FADEIN 1 {rise / rate:.9f} 0",
            f"  FADEOUT 1 {fall / rate:.9f} 0",
            f"  NAME {_quoted(_on_a_line(path.name))}",
            f"  <SOURCE {kind}",
            f"    FILE {_quoted(str(path))}",
            "  >",
            ">",
        )


def _last_fade(edit: Edit) -> int:
    """As far as it lies on the last clip."""
    return sum(
        min(max(edit.fade_out - (edit.samples - clip.end), 0), clip.length - clip.fade // 2)
        for clip in edit.clips[-1:]
    )


def _tracks(edit: Edit) -> list[Track]:
    """The stems are muted, since the mix holds them."""
    stems = [(Path(file).stem, [(file, edit.files[0][1])], False) for file in edit.stems]
    return [("mix", edit.files, True), *stems]


def _quoted(text: str) -> str:
    """REAPER has three kinds of quotes, and no escapes."""
    quote = next((each for each in "\"'`" if each not in text), None)
    if quote is None or "\n" in text or "\r" in text:
        raise WormwayError(
            f"REAPER can't name {text!r}, which has a line break or all three quotes. Rename it."
        )
    return f"{quote}{text}{quote}"


def _on_a_line(text: str) -> str:
    return "".join(each if each.isprintable() else " " for each in text)


def _as_unicode(name: str) -> str:
    return name.encode("utf-8", "replace").decode()


_FORMATS: dict[str, Callable[[Edit, str], str]] = {
    ".otio": _timeline,
    ".rpp": _project,
    ".txt": _labels,
}
