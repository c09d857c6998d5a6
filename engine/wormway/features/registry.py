"""Every feature: the subclasses of `Feature` in each folder's `feature.py`, and their commands."""

import importlib
from collections.abc import Iterator
from pathlib import Path

from wormway.control.feature import Feature
from wormway.control.synths import CORE_KERNELS
from wormway.namespace.table import Table


def _found() -> Iterator[type[Feature]]:
    for file in sorted(Path(__file__).parent.glob("*/feature.py")):
        module = importlib.import_module(f"{__package__}.{file.parent.name}.feature")
        yield from (kind for kind in Feature.__subclasses__() if kind.__module__ == module.__name__)


FEATURES = tuple(_found())

_COMMANDS = [command for feature in FEATURES for command in feature.commands().values()]

KERNELS = (*CORE_KERNELS, *(kernel for feature in FEATURES for kernel in feature.kernels))
BUILT_IN = Table(_COMMANDS)  # of an engine with no mode files
