"""The table that every benchmark adds its rows to."""

from dataclasses import dataclass
from pathlib import Path

RECORDINGS = Path(__file__).parents[2] / "shared" / "audio"

HEADER = "| measure | Wormway | beside | target | met |\n| --- | --- | --- | --- | --- |"


@dataclass(frozen=True)
class Row:
    measure: str
    ours: str  # with its unit, and its ratio to the peer
    beside: str  # the peer, measured in the same run
    target: str = ""
    met: bool | None = None  # None where there is no target

    def __str__(self) -> str:
        met = {True: "yes", False: "NO", None: ""}[self.met]
        return f"| {self.measure} | {self.ours} | {self.beside} | {self.target} | {met} |"


def recordings() -> list[Path]:
    return sorted(path for path in RECORDINGS.iterdir() if path.suffix != ".md")
