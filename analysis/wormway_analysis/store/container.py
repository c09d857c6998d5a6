"""The bytes of a snapshot file: safetensors, with a version and a checksum in its metadata.

safetensors writes the file, but its NumPy reader copies every array, so the reading is done here.
"""

import json
import os
import zlib
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.migrations import latest_version, migrated
from wormway_analysis.base.output import written_whole
from wormway_analysis.snapshot.records import Arrays
from wormway_analysis.store.migrations import MIGRATIONS

_KEY = "wormway"
_LENGTH_BYTES = 8  # of the number that gives the header's length
_DTYPES = {"F32": "<f4", "F64": "<f8", "I32": "<i4", "I64": "<i8", "U8": "u1"}


def is_container(path: Path) -> bool:
    """Whether the file begins as a snapshot does, whatever its name."""
    with path.open("rb") as file:
        header = file.read(64)[_LENGTH_BYTES:]
    return header.startswith(b"{") and f'"{_KEY}"'.encode() in header


def write_container(path: str | os.PathLike[str], contents: Any, arrays: Arrays) -> None:
    """Write `contents`, which JSON must be able to hold, and the arrays."""
    from safetensors import SafetensorError
    from safetensors.numpy import save_file

    label = {
        "version": latest_version(MIGRATIONS),
        "checksum": _checksum(contents, arrays),
        **contents,
    }
    with written_whole(path) as draft:
        try:
            # One key, because safetensors orders several at random.
            save_file(dict(arrays), draft, {_KEY: json.dumps(label, separators=(",", ":"))})
        except SafetensorError as error:
            raise OSError(str(error)) from error


def read_container(path: str | os.PathLike[str]) -> tuple[Any, Arrays]:
    """The contents and the arrays, in memory. A damaged file raises one of `DAMAGE`.

    A mapped file would crash the callback if it were overwritten, and stall it if paged out.
    """
    if not is_container(Path(path)):
        raise WormwayError(f"{path} is not a snapshot. Make one with `wormway analyze`.")
    data = np.fromfile(path, np.uint8)
    body_start = _LENGTH_BYTES + int.from_bytes(data[:_LENGTH_BYTES].data, "little")
    if body_start > len(data):
        raise ValueError("it is cut short")
    header = json.loads(data[_LENGTH_BYTES:body_start].tobytes())
    contents = json.loads(header.pop("__metadata__")[_KEY])
    _check_version(path, version := contents.pop("version"))
    arrays = _arrays_in(data[body_start:], header)
    if contents.pop("checksum") != _checksum(contents, arrays):
        raise ValueError("its checksum is wrong")
    return migrated((contents, arrays), version, MIGRATIONS)


DAMAGE = (ValueError, TypeError, LookupError, AttributeError, OverflowError, RecursionError)
"""What following a damaged description can raise."""


def _check_version(path: str | os.PathLike[str], version: int) -> None:
    if version > (latest := latest_version(MIGRATIONS)):
        raise WormwayError(
            f"{path} is a snapshot of format {version}, and this Wormway reads up to "
            f"{latest}. Upgrade Wormway, or analyse the recording again."
        )
    if version not in range(1, latest + 1):
        raise ValueError(f"there is no format {version}")


def _arrays_in(body: NDArray[np.uint8], header: dict[str, Any]) -> Arrays:
    body.flags.writeable = False
    described = max(entry["data_offsets"][1] for entry in header.values())
    if described != len(body):
        raise ValueError("it is cut short" if described > len(body) else "it has bytes to spare")
    return {
        name: body[slice(*entry["data_offsets"])]
        .view(_DTYPES[entry["dtype"]])
        .reshape(entry["shape"])
        for name, entry in header.items()
    }


def _checksum(contents: Any, arrays: Arrays) -> int:
    """CRC-32: it guards against accidents, and validation against everything else."""
    names = sorted(arrays)
    layout = [(name, arrays[name].dtype.name, arrays[name].shape) for name in names]
    checksum = zlib.crc32(json.dumps([contents, layout], sort_keys=True).encode())
    for name in names:
        checksum = zlib.crc32(arrays[name].reshape(-1).data, checksum)
    return checksum
