"""Handing work to other processes. See `worker.py` for their side."""

import contextlib
import dataclasses
import json
import subprocess
import sys
import tempfile
import threading
import warnings
from collections.abc import Iterable, Iterator, Sequence
from pathlib import Path
from typing import Any

from wormway.host.strips import ALL_KERNELS, Kernel
from wormway.native.compiler import is_compiled
from wormway_analysis.errors import WormwayError, WormwayWarning
from wormway_analysis.progress import Progress, unreported
from wormway_analysis.snapshot.parts import Parts
from wormway_analysis.snapshot.schema import SourceFile
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot, adopt_parts
from wormway_analysis.snapshot.store import open_snapshot


class Workers:
    """Each call blocks until its process answers. `close` ends them all."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._running: set[subprocess.Popen[str]] = set()
        self._is_closed = False

    def analyze(
        self, paths: Sequence[str], settings: Settings, parts: Parts, progress: Progress
    ) -> Snapshot:
        request = {
            "job": "analyze",
            "paths": list(paths),
            "settings": dataclasses.asdict(settings),
            "parts": list(parts),
        }
        with self._answer(request, progress, f"the analysis of {paths[0]}") as result:
            snapshot = open_snapshot(result["file"])  # which may go with the process
        named = zip(result["names"], snapshot.files, strict=True)
        files = tuple(SourceFile(name, file.start) for name, file in named)
        return snapshot if files == snapshot.files else dataclasses.replace(snapshot, files=files)

    def complete(self, snapshot: Snapshot, parts: Parts, progress: Progress) -> None:
        """Give a snapshot these parts, from its own audio: its files may have changed since."""
        if parts <= snapshot.parts:
            return
        with tempfile.TemporaryDirectory(prefix="wormway-", ignore_cleanup_errors=True) as folder:
            snapshot.save(file := Path(folder) / "snapshot")
            request = {"job": "complete", "file": str(file), "parts": list(parts)}
            work = f"the analysis of {snapshot.files[0].name}"
            with self._answer(request, progress, work) as fuller:
                adopt_parts(snapshot, open_snapshot(fuller))

    def compile(self, kernels: Iterable[Kernel], progress: Progress = unreported) -> None:
        """Put these in the kernel cache. Numba's compiler has one lock, and can't be stopped."""
        if missing := [ALL_KERNELS.index(k) for k in kernels if not is_compiled(k)]:
            with self._answer({"job": "compile", "kernels": missing}, progress, "compiling"):
                pass

    def compile_the_rest(self) -> None:
        """So that the first change of mode need not wait for the compiler."""
        with contextlib.suppress(WormwayError):  # each is still compiled when it is needed
            self.compile(ALL_KERNELS)

    def close(self) -> None:
        with self._lock:
            self._is_closed = True
            for process in self._running:
                process.kill()

    @contextlib.contextmanager
    def _answer(self, request: object, progress: Progress, work: str) -> Iterator[Any]:
        with self._process() as process:
            assert process.stdin and process.stdout
            with contextlib.suppress(OSError):  # if it has died, that shows below
                print(json.dumps(request), file=process.stdin, flush=True)
            for line in process.stdout:
                match json.loads(line) if line.startswith("{") else None:
                    case {"progress": [stage, done]}:
                        progress(stage, done)
                    case {"warning": text}:
                        warnings.warn(text, WormwayWarning, stacklevel=1)
                    case {"error": text}:
                        raise WormwayError(text)
                    case {"result": result}:
                        yield result
                        return
            raise WormwayError(f"{work} was cut short: its process ended with {process.wait()}")

    @contextlib.contextmanager
    def _process(self) -> Iterator[subprocess.Popen[str]]:
        with self._lock:
            if self._is_closed:
                raise WormwayError("the engine has stopped")
            process = subprocess.Popen(
                [sys.executable, "-P", "-m", "wormway.host.worker"],
                stdin=subprocess.PIPE,
                stdout=subprocess.PIPE,
                text=True,
                start_new_session=True,  # Ctrl-C is for the engine alone
            )
            self._running.add(process)
        try:
            yield process
        finally:
            with contextlib.suppress(OSError):
                process.communicate()  # closing its input ends it
            process.wait()
            with self._lock:
                self._running.discard(process)
