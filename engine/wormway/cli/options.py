"""Arguments and options that several commands share."""

import contextlib
import functools
import inspect
from collections.abc import Callable, Iterable, Sequence
from dataclasses import Field, fields
from pathlib import Path
from typing import Annotated, Any

import typer

from wormway.cli import terminal
from wormway.files.names import absolute
from wormway.spec.common import GUIDE, STEM_FILES
from wormway.spec.limits import MAX_STEMS
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.parts import BOTH, Parts
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.sources.request import read_settings
from wormway_analysis.sources.snapshots import snapshot_of

SOURCE_HELP = "Audio files or folders, played as one corpus; or a snapshot."
_FILE_OPTIONS = {"markers": "labels", "beats": "beats"}  # by the setting that each is read into

Sources = Annotated[list[str], typer.Argument(metavar="SOURCE", help=SOURCE_HELP)]
Output = Annotated[Path, typer.Option("-o", "--output", help="The file to write.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
ModeName = Annotated[
    str | None,
    typer.Option("--mode", help="Playback mode; see `wormway params`. Default: montage."),
]
Preset = Annotated[Path | None, typer.Option(help="Start from this preset.")]
Mapping = Annotated[Path | None, typer.Option(help="Load controller mappings from this file.")]
ModeFiles = Annotated[
    list[Path] | None,
    typer.Option(
        "--mode-file", metavar="FILE", help="Load a mode of your own from this Python file."
    ),
]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter; see `wormway params`."),
]
Seed = Annotated[
    int | None, typer.Option(help="Random seed. The same seed gives the same audio. Default: 0.")
]
Score = Annotated[Path | None, typer.Option(help="Play this score or logged performance.")]
Midi = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Play this MIDI file, as if from a port.")
]
StandIn = Annotated[
    Path | None, typer.Option("--input", help="Use this recording as the live input.")
]
Inputs = Annotated[
    str | None, typer.Option(help="Input channels: a count, or a list such as 3,4 or 3-3.")
]
Trace = Annotated[Path | None, typer.Option(help="Write every jump to this file, as JSON Lines.")]
Bits = Annotated[
    int | None, typer.Option(help="Bit depth: 16, 24 or 32 (float). Default: 32 in WAV, else 24.")
]
Lufs = Annotated[
    float | None, typer.Option(help="Normalise to this integrated loudness, such as -23.")
]
Stems = Annotated[
    list[Path] | None,
    typer.Option("--stem", metavar="FILE", help="A part of the source's mix, to be cut with it."),
]
Guide = Annotated[
    Path | None,
    typer.Option(metavar="FILE", help="What was played along with the source, for follow mode."),
]
EditList = Annotated[
    Path | None, typer.Option(metavar="FILE", help="Write the cuts, as .otio, .rpp or .txt.")
]
SampleRate = Annotated[int | None, typer.Option(help="Output sample rate, in Hz.")]
Channels = Annotated[int | None, typer.Option(help="Number of output channels.")]
Block = Annotated[int | None, typer.Option(help="Audio buffer size, in samples.")]


def with_analysis_settings(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the command's `settings` argument with one option for each analysis setting."""
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "settings"]
    added = [_option_for(setting) for setting in fields(Settings)]

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        chosen = {option.name: given.pop(option.name) for option in added}
        for name in _FILE_OPTIONS.values():
            if chosen[name] is not None:
                _check_not_written(name, chosen[name], given.values())
        command(settings=read_settings(**chosen), **given)

    wrapper.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
    return wrapper


def _option_for(setting: Field[Any]) -> inspect.Parameter:
    name, kind, default, metavar = setting.name, setting.type, setting.default, None
    if name in _FILE_OPTIONS:
        name, kind, default, metavar = _FILE_OPTIONS[name], str | None, None, "FILE"
    elif isinstance(default, tuple):
        kind, default = str, ",".join(default)
    option = typer.Option(
        help=setting.metadata["help"], metavar=metavar or setting.metadata["metavar"]
    )
    return inspect.Parameter(
        name, inspect.Parameter.KEYWORD_ONLY, default=default, annotation=Annotated[kind, option]
    )


def _check_not_written(name: str, file: str, arguments: Iterable[object]) -> None:
    """Commands see only what the file held, so it is guarded here."""
    for path in arguments:
        with contextlib.suppress(OSError, ValueError):
            if isinstance(path, Path) and path.samefile(file):
                raise WormwayError(f"{path} would overwrite the {name} {file}. Use another name.")


def read_assignments(
    mode: str | None,
    assignments: Sequence[str] | None,
    stems: Sequence[Path] | None = None,
    guide: Path | None = None,
) -> list[tuple[str, object]]:
    pairs: list[tuple[str, object]] = [] if mode is None else [("mode", mode)]
    if guide is not None:
        if not guide.is_file():
            raise WormwayError(f"the guide {guide} is not a file. Check the path.")
        pairs = [("mode", mode or "follow"), (GUIDE.name, absolute(guide))]
    if len(stems := stems or ()) > MAX_STEMS:
        raise WormwayError(f"a source has {MAX_STEMS} stems at most; mix some of them first")
    for parameter, file in zip(STEM_FILES, stems, strict=False):
        if not file.is_file():
            raise WormwayError(f"the stem {file} is not a file. Check the path.")
        pairs.append((parameter.name, absolute(file)))
    for assignment in assignments or ():
        name, has_value, value = assignment.partition("=")
        if not has_value:
            raise WormwayError(f"--set takes NAME=VALUE, not {assignment!r}")
        pairs.append((name.strip().removeprefix("/wormway").removeprefix("/"), value))
    return pairs


def analysed(sources: Sequence[str], settings: Settings, parts: Parts | None = BOTH) -> Snapshot:
    with terminal.progress_bar(f"Analysing {Path(sources[0]).name}") as progress:
        return snapshot_of(sources, settings, progress, parts)
