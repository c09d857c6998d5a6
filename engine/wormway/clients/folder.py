"""Writing the clients' files, and sparing those that a user has edited."""

import hashlib
import json
from pathlib import Path

from wormway.clients import max_msp, pd, supercollider
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.output import written_whole

_CLIENTS = {"SuperCollider": supercollider.files, "Pd": pd.files, "Max": max_msp.files}
_LEDGER = ".wormway-clients.json"  # what was last written: it tells an edited file from an old one


def write_clients(folder: Path, port: int, *, replaces_edits: bool = False) -> list[Path]:
    """Returns the files that were left as they are, since they had been edited."""
    ledger, spared = _read_ledger(folder / _LEDGER), []
    for client, files in _CLIENTS.items():
        for name, text in files(port).items():
            key, content = f"{client}/{name}", text.encode()
            path = folder / key
            try:
                found = _digest(path.read_bytes()) if path.is_file() else None
                if not replaces_edits and found not in (None, ledger.get(key), _digest(content)):
                    spared.append(path)
                    continue
                path.parent.mkdir(parents=True, exist_ok=True)
            except OSError as error:
                raise WormwayError(
                    f"{path} can't be written: {error.strerror}. Give another folder."
                ) from error
            ledger[key] = _digest(content)
            _write(path, content)
            _write(folder / _LEDGER, json.dumps(ledger, indent=1).encode())
    return spared


def _read_ledger(path: Path) -> dict[str, object]:
    """Without one, any file that differs counts as edited."""
    try:
        return dict(json.loads(path.read_bytes()))
    except (OSError, ValueError, TypeError):
        return {}


def _write(path: Path, content: bytes) -> None:
    with written_whole(path) as draft:
        draft.write_bytes(content)


def _digest(content: bytes) -> str:
    return hashlib.sha256(content.replace(b"\r\n", b"\n")).hexdigest()  # Git may change line ends
