"""Generates the two reference pages, from the parameter table and from the command line."""

import re
from collections import Counter
from collections.abc import Iterable, Sequence
from pathlib import Path
from typing import Any

import typer

from wormway.cli.main import app
from wormway.features.registry import BUILT_IN
from wormway.namespace.reference import command_rows, parameter_rows
from wormway_analysis.sources.request import SETTING_NAMES

DOCS = Path(__file__).parents[1] / "docs"

Row = tuple[str, ...]

_OPTION_HEADS = ("option", "default", "description")


def pages() -> dict[Path, str]:
    return {DOCS / "reference.md": _messages(), DOCS / "commands.md": _command_line()}


def commands() -> dict[str, Any]:
    group: Any = typer.main.get_command(app)
    return dict(group.commands)


def _messages() -> str:
    parameters = (
        row for row in parameter_rows() if not re.match(r"bus[2-9]|layer[4-9]|stem[2-9]", row[0])
    )
    return f"""# Parameters and OSC commands

To use a name over OSC, put `/wormway/` before it, or `/wormway/3/` for player 3. `--set` and Python
take the same names. `scripts/reference.py` generates this page.

## Parameters

`bus2/` to `bus4/` have the same parameters as `bus1/`, and `stem2/` to `stem8/` as `stem1/`.
`layer4/` to `layer9/` start with no hits.

{_table(("name", "values", "default", "applies to", "description"), parameters)}

## Commands

{_table(("name", "arguments", "applies to", "description"), command_rows(BUILT_IN))}
"""


def _command_line() -> str:
    options = {
        name: {_row(each): each.name for each in command.params if _is_option(each)}
        for name, command in commands().items()
    }
    uses = Counter(row for rows in options.values() for row in rows)
    settings = [row for row, name in options["analyze"].items() if name in SETTING_NAMES]
    shared = [row for row, count in uses.items() if count > 1 and row not in settings]
    sections = (
        _section(name, command, list(options[name]), shared, settings)
        for name, command in commands().items()
    )
    return f"""# The command line

`wormway COMMAND --help` prints the same text. `scripts/reference.py` generates this page.

A SOURCE is [audio files, folders or a snapshot](files.md#sources). `--set` takes any
[parameter or command](reference.md). If there are several arguments, quote them together.

```
wormway render rain.flac -o bed.wav --seconds 90 --set 2/load=fire.ogg --set 2/gain=-6
```

{"".join(sections)}## Shared options

{_table(_OPTION_HEADS, shared)}

## Analysis settings

[Units](units.md) and [An endless song](guides/song.md#correct-the-tempo) explain the main ones.

{_table(_OPTION_HEADS, settings)}
"""


def _section(
    name: str, command: Any, rows: list[Row], shared: list[Row], settings: list[Row]
) -> str:
    arguments = [_argument(each) for each in command.params if not _is_option(each)]
    parts = [f"## {name}", f"`{' '.join(['wormway', name, *arguments])}`: {command.help}"]
    if own := [row for row in rows if row not in shared and row not in settings]:
        parts.append(_table(_OPTION_HEADS, own))
    others = []
    if names := [f"`{re.findall(r'--[a-z-]+', row[0])[0]}`" for row in rows if row in shared]:
        others.append(f"the [shared](#shared-options) {', '.join(names)}")
    if settings[0] in rows:
        others.append("the [analysis settings](#analysis-settings)")
    if others:
        parts.append(f"Also takes {'; and '.join(others)}.")
    return "".join(f"{part}\n\n" for part in parts)


def _is_option(parameter: Any) -> bool:
    return bool(parameter.param_type_name == "option")


def _argument(argument: Any) -> str:
    name = f"{argument.metavar}{'…' * (argument.nargs < 0)}"
    return name if argument.required else f"[{name}]"


def _row(option: Any) -> Row:
    """The option with its value, its default, and its help."""
    kind = str(option.type_descriptor.annotation)
    value = option.metavar or ("PATH" if "Path" in kind else "TEXT" if "str" in kind else "N")
    usage = ", ".join(option.opts) + ("" if option.is_flag else f" {value}")
    default = "" if option.is_flag or option.default is None else option.default
    shown = f"{default:g}" if isinstance(default, float) else str(default)
    repeats = " Repeatable." * option.multiple
    return usage, "required" if option.required else shown, option.help + repeats


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    cells = ([cell.replace("|", "\\|") for cell in (f"`{name}`", *rest)] for name, *rest in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in (heads, ["---"] * len(heads), *cells))


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
