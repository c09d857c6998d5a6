import compileall
import gc
import os
import socket
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support import late_ufuncs

ROOT = Path(__file__).parents[1]

# librosa's Numba cache is not safe for two processes at once, so each worker has its own.
_WORKER = os.environ.get("PYTEST_XDIST_WORKER", "main")
os.environ["NUMBA_CACHE_DIR"] = str(ROOT / ".pytest_cache" / "numba" / _WORKER)
late_ufuncs.install()
# Idle threads would spin on the other workers' cores.
os.environ |= {"OPENBLAS_THREAD_TIMEOUT": "4", "OMP_WAIT_POLICY": "passive"}

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Compile once, before the tests, so that no engine that they start is still doing so."""
    if _WORKER == "main":
        from wormway.app.compiling import EVERY_KERNEL, compile_everything
        from wormway.native.compiler import uncompiled

        for package in ("engine/wormway", "analysis/wormway_analysis"):
            compileall.compile_dir(ROOT / package, quiet=2)  # even with PYTHONDONTWRITEBYTECODE
        if uncompiled(EVERY_KERNEL) or session.config.getoption("numprocesses", None):
            compile_everything(lambda _stage, _done: None)


def pytest_collection_finish():
    """An engine is thousands of objects, and every few would set off a search of all pytest's."""
    gc.freeze()
    gc.set_threshold(10_000)


@pytest.fixture(scope="session", autouse=True)
def snapshot_cache(tmp_path_factory):
    """Keep the tests' snapshots out of the user's cache."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WORMWAY_CACHE", str(tmp_path_factory.mktemp("snapshots")))
        yield


@pytest.fixture(scope="session", autouse=True)
def no_link_session():
    """A test that follows Link must not find a real Carabiner. This port refuses it."""
    with socket.socket() as refusing, pytest.MonkeyPatch.context() as patch:
        refusing.bind(("127.0.0.1", 0))
        patch.setenv("WORMWAY_LINK_PORT", str(refusing.getsockname()[1]))
        yield


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs everything, so a skip there is a hole in the suite."""
    report = yield
    if report.skipped and os.environ.get("WORMWAY_NO_SKIPS"):
        report.outcome = "failed"
    return report
