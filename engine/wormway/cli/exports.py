"""The units as a table for a spreadsheet, and as labels for Audacity; the beats as a list."""

import csv
from pathlib import Path

import numpy as np

from wormway.cli.facts import Facts, unit_facts
from wormway.cli.terminal import printable
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.snapshot import Snapshot, names_of


def write_csv(snapshot: Snapshot, path: Path) -> None:
    names = [_as_text(file.name) for file in snapshot.files]
    # The name comes first, where its quotes hold even for a spreadsheet that splits at semicolons.
    rows = [{"file_name": names[unit["file"]], **_flat(unit)} for unit in unit_facts(snapshot)]
    # Without the byte order mark, Excel reads UTF-8 in the system's old code page.
    with path.open("w", encoding="utf-8-sig", errors="backslashreplace", newline="") as file:
        writer = csv.DictWriter(file, list(rows[0]), quoting=csv.QUOTE_NONNUMERIC)
        writer.writeheader()
        writer.writerows(rows)


def write_labels(snapshot: Snapshot, path: Path) -> None:
    """One region for each unit. Audacity's six decimals tell samples apart at every rate."""
    starts = snapshot.units["start"]
    regions = enumerate(zip(starts, starts + snapshot.units["duration"], strict=True))
    names = [
        f" {printable(name)}" if snapshot.files[1:] else "" for name in names_of(snapshot).short
    ]
    files = snapshot.units["file"]
    lines = (f"{a:.6f}\t{b:.6f}\tunit {n}{names[files[n]]}\n" for n, (a, b) in regions)
    path.write_text("".join(lines), encoding="utf-8", errors="backslashreplace")


def write_beats(snapshot: Snapshot, path: Path) -> None:
    """A line for each: its time, and its number in the bar."""
    if (beat := snapshot.rhythm.beat) is None:
        raise WormwayError(f"{snapshot.files[0].name} has no beat to export. Give it a --bpm.")
    times = snapshot.beats
    rows = np.rint(np.interp(times * snapshot.sample_rate, beat.times, range(len(beat.times))))
    pairs = zip(times, beat.places[rows.astype(int)] + 1, strict=True)
    lines = (f"{np.format_float_positional(time, min_digits=3)}\t{n}\n" for time, n in pairs)
    path.write_text("".join(lines), encoding="utf-8")


def _flat(unit: Facts) -> Facts:
    cells: Facts = {}
    for name, value in unit.items():
        if isinstance(value, list):
            cells |= {f"{name}_{number}": item for number, item in enumerate(value, 1)}
        else:
            cells[name] = value
    return cells


def _as_text(name: str) -> str:
    """A spreadsheet takes `=a.wav` for a formula and `1-2` for a date. `./` keeps them paths."""
    is_safe = name[:1].isalpha() or name.startswith(("/", "\\", "./", "../", "<"))
    return name if is_safe else f"./{name}"
