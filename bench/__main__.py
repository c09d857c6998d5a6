"""Prints every figure beside its peer, measured in one run. Give it the machine to itself."""

import argparse
import importlib
import os
import platform
import sys

from bench.table import HEADER, RECORDINGS

GROUPS = (
    "analysis",
    "engine",
    "voices",
    "startup",
    "seams",
    "fit",
    "ambience",
    "phase",
    "tempo",
    "rhythm",
    "sections",
    "units",
    "library",
    "mosaic",
    "live",
    "follow",
    "capture",
    "batch",
    "osc",
    "midi",
    "page",
)


def main() -> None:
    parser = argparse.ArgumentParser(prog="bench", description=__doc__)
    parser.add_argument("groups", nargs="*", help=f"some of: {', '.join(GROUPS)}")
    parser.add_argument("--quick", action="store_true", help="leave out the long inputs")
    options = parser.parse_args()
    if unknown := set(options.groups) - set(GROUPS):
        parser.error(f"there is no group {unknown.pop()}")
    if not RECORDINGS.is_dir():
        sys.exit(f"The benchmarks need the recordings in {RECORDINGS}.")

    print(f"{platform.system()} {platform.machine()}, {os.cpu_count()} cores")
    for group in options.groups or GROUPS:
        print(f"\n### {group.capitalize()}\n\n{HEADER}", flush=True)
        for row in importlib.import_module(f"bench.{group}").rows(options.quick):
            print(row, flush=True)


if __name__ == "__main__":  # spawned processes import this file again
    main()
