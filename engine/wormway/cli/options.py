"""Arguments and options that several commands share."""

import functools
import inspect
from collections.abc import Callable, Sequence
from dataclasses import fields
from pathlib import Path
from typing import Annotated, Any

import typer

from wormway.cli import terminal
from wormway_analysis.errors import WormwayError
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot
from wormway_analysis.sources import snapshot_of

SOURCE_HELP = "Audio files or folders, which make one corpus; or a snapshot."

Sources = Annotated[list[str], typer.Argument(metavar="SOURCE...", help=SOURCE_HELP)]
Output = Annotated[Path, typer.Option("-o", "--output", help="The file to write.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
ModeName = Annotated[str, typer.Option("--mode", help="loop, grain or montage.")]
Assignments = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="NAME=VALUE", help="Set a parameter; see `wormway params`."),
]
Seed = Annotated[int, typer.Option(help="One seed always gives the same sound.")]
Trace = Annotated[Path | None, typer.Option(help="Write every jump here, as JSON Lines.")]
SampleRate = Annotated[int | None, typer.Option(help="The output's rate, in Hz.")]
Channels = Annotated[int | None, typer.Option(help="The output's channels.")]
Block = Annotated[int | None, typer.Option(help="Samples in each call of the callback.")]


def with_analysis_settings(command: Callable[..., None]) -> Callable[..., None]:
    """Replace the command's `settings` argument with one option for each analysis setting."""
    own = [p for p in inspect.signature(command).parameters.values() if p.name != "settings"]
    added = [
        inspect.Parameter(
            field.name,
            inspect.Parameter.KEYWORD_ONLY,
            default=field.default,
            annotation=Annotated[field.type, typer.Option(help=field.metadata["help"])],
        )
        for field in fields(Settings)
    ]

    @functools.wraps(command)
    def wrapper(**given: Any) -> None:
        settings = Settings(**{option.name: given.pop(option.name) for option in added})
        command(settings=settings, **given)

    wrapper.__signature__ = inspect.Signature([*own, *added])  # type: ignore[attr-defined]
    wrapper.__annotations__ = {p.name: p.annotation for p in (*own, *added)}
    return wrapper


def read_assignments(mode: str, assignments: Sequence[str] | None) -> list[tuple[str, object]]:
    pairs: list[tuple[str, object]] = [("mode", mode)]
    for assignment in assignments or ():
        name, has_value, value = assignment.partition("=")
        if not has_value:
            raise WormwayError(f"--set takes NAME=VALUE, not {assignment!r}")
        pairs.append((name.strip().removeprefix("/wormway").removeprefix("/"), value))
    return pairs


def analysed(sources: Sequence[str], settings: Settings) -> Snapshot:
    with terminal.progress_bar(f"Analysing {Path(sources[0]).name}") as progress:
        return snapshot_of(sources, settings, progress)
