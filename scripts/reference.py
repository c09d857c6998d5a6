"""Writes the two pages of reference: from the one table, and from the command line itself."""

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

_OPTION_HEADS = ("option", "default", "")


def pages() -> dict[Path, str]:
    return {DOCS / "reference.md": _messages(), DOCS / "commands.md": _command_line()}


def commands() -> dict[str, Any]:
    group: Any = typer.main.get_command(app)
    return dict(group.commands)


def _messages() -> str:
    parameters = (row for row in parameter_rows() if not re.match(r"bus[2-9]|layer[4-9]", row[0]))
    return f"""# Reference

Each name is an OSC address after `/wormway/`, or after `/wormway/3/` for player 3, and a name for
`--set` and for Python. `scripts/reference.py` writes this page.

## Parameters

The other buses, to `bus4/`, are like the first. The other layers, to `layer9/`, begin with no hits.

{_table(("name", "values", "default", "of", "sets"), parameters)}

## Commands

{_table(("name", "arguments", "of", "does"), command_rows(BUILT_IN))}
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

`wormway COMMAND --help` says the same. `scripts/reference.py` writes this page.

A SOURCE is [audio files, folders or a snapshot](files.md#sources). `--set` takes any name of the
[reference](reference.md), a command too, with its arguments as one piece of text:

```
wormway render rain.flac -o bed.wav --seconds 90 --set 2/load=fire.ogg --set 2/gain=-6
```

{"".join(sections)}## Shared options

{_table(_OPTION_HEADS, shared)}

## Analysis settings

See [Frames](analysis.md), [Rhythm](rhythm.md), [Units](units.md) and [Structure](structure.md).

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
        parts.append(f"It takes {'; and '.join(others)}.")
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
    repeats = " It may be repeated." * (option.multiple and "repeats" not in option.help)
    return usage, "required" if option.required else shown, option.help + repeats


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    cells = ([cell.replace("|", "\\|") for cell in (f"`{name}`", *rest)] for name, *rest in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in (heads, ["---"] * len(heads), *cells))


if __name__ == "__main__":
    for path, text in pages().items():
        path.write_text(text, encoding="utf-8")
