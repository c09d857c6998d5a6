"""Writes docs/reference.md from the table of parameters and commands."""

import re
from collections.abc import Iterable, Sequence
from pathlib import Path

from wormway.control.reference import command_rows, parameter_rows

PAGE = Path(__file__).parents[1] / "docs" / "reference.md"


def page() -> str:
    parameters = (row for row in parameter_rows() if not re.match(r"bus[2-9]|layer[4-9]", row[0]))
    return f"""# Reference

Each name is an OSC address after `/wormway/`, or after `/wormway/3/` for player 3, and a name for
`--set` and for Python. `scripts/reference.py` writes this page.

## Parameters

The other buses, to `bus4/`, are like the first. The other layers, to `layer9/`, begin with no hits.

{_table(("name", "values", "default", "of", "sets"), parameters)}

## Commands

{_table(("name", "arguments", "of", "does"), command_rows())}
"""


def _table(heads: Sequence[str], rows: Iterable[Sequence[str]]) -> str:
    cells = ([f"`{name}`", *(cell.replace("|", "\\|") for cell in rest)] for name, *rest in rows)
    return "\n".join(f"| {' | '.join(row)} |" for row in (heads, ["---"] * len(heads), *cells))


if __name__ == "__main__":
    PAGE.write_text(page(), encoding="utf-8")
