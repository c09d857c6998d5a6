"""The other process, which does the heavy work at low priority while the sound goes on.

It reads one request, a line of JSON, and answers in lines of JSON. It lives until its input closes,
so it never outlasts the engine, however that ends.
"""

import json
import os
import sys
import threading
import warnings
from typing import Any

from wormway_analysis.errors import WormwayError

_NICENESS = 15


def main() -> None:
    request = json.loads(sys.stdin.readline())
    if hasattr(os, "nice"):
        os.nice(_NICENESS)
    work = threading.Thread(target=_work, args=(request,), daemon=True)
    work.start()
    sys.stdin.read()
    work.join(timeout=0.1)
    if work.is_alive():
        os._exit(1)  # an orderly exit would wait for the analysis's own threads


def _work(request: dict[str, Any]) -> None:
    warnings.showwarning = lambda message, *_args, **_kwargs: _say(warning=str(message))
    try:
        _say(result=_analyze(**request) if request else _compile())
    except WormwayError as error:
        _say(error=str(error))
    except Exception as error:
        _say(error=f"the analysis failed: {error!r}")


def _analyze(paths: list[str], settings: dict[str, Any]) -> dict[str, Any]:
    from wormway_analysis.snapshot.settings import Settings
    from wormway_analysis.sources import snapshot_file

    file, names = snapshot_file(paths, Settings(**settings), lambda *now: _say(progress=now))
    return {"file": str(file), "names": names}


def _compile() -> dict[str, Any]:
    from wormway.host.strips import ALL_KERNELS
    from wormway.native.compiler import address_of

    for kernel in ALL_KERNELS:
        address_of(kernel)
    return {}


def _say(**message: object) -> None:
    sys.stdout.write(f"{json.dumps(message)}\n")
    sys.stdout.flush()


if __name__ == "__main__":
    main()
