"""The other process, which does the heavy work at low priority while the sound goes on.

It reads one request, a line of JSON, and answers in lines of JSON. It lives until its input closes,
so it never outlasts the engine, however that ends.
"""

import json
import os
import sys
import threading
import warnings
from collections.abc import Callable
from typing import Any

from wormway_analysis.errors import WormwayError

_NICENESS = 5  # any more, and a busy machine would starve a load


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
        jobs: dict[str, Callable[..., object]] = {
            "analyze": _analyze,
            "complete": _complete,
            "compile": _compile,
        }
        _say(result=jobs[request.pop("job")](**request))
    except WormwayError as error:
        _say(error=str(error))
    except Exception as error:
        _say(error=f"the analysis failed: {error!r}")


def _analyze(paths: list[str], settings: dict[str, Any], parts: list[Any]) -> dict[str, Any]:
    from wormway_analysis.snapshot.settings import Settings
    from wormway_analysis.sources import snapshot_file

    file, names = snapshot_file(paths, Settings(**settings), _report, frozenset(parts))
    return {"file": str(file), "names": names}


def _complete(file: str, parts: list[Any]) -> str:
    from wormway_analysis.analysis import completed
    from wormway_analysis.snapshot.store import open_snapshot

    completed(open_snapshot(file), frozenset(parts), _report).save(fuller := f"{file}.fuller")
    return fuller


def _report(stage: str, done: float) -> None:
    _say(progress=[stage, done])


def _compile(kernels: list[int]) -> dict[str, Any]:
    from wormway.host.strips import ALL_KERNELS
    from wormway.native.compiler import address_of

    for done, index in enumerate(kernels):
        _report("compiling", done / len(kernels))
        address_of(ALL_KERNELS[index])
    return {}


def _say(**message: object) -> None:
    sys.stdout.write(f"{json.dumps(message)}\n")
    sys.stdout.flush()


if __name__ == "__main__":
    main()
