import compileall
import gc
import os
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import pytest
from hypothesis import settings

from tests.support import late_ufuncs

ROOT = Path(__file__).parents[1]

# librosa's Numba cache is not safe for two processes at once, so each worker has its own.
_WORKER = os.environ.get("PYTEST_XDIST_WORKER", "main")
os.environ["NUMBA_CACHE_DIR"] = str(ROOT / ".pytest_cache" / "numba" / _WORKER)
late_ufuncs.install()

settings.register_profile("seeded", derandomize=True, deadline=None, database=None, max_examples=50)
settings.load_profile("seeded")


def pytest_sessionstart(session):
    """Compile once, before the tests, so that no engine that they start is still doing so."""
    if _WORKER == "main":
        from wormway.control.synths import ALL_KERNELS
        from wormway.workers.jobs import LiveJobs

        for package in ("engine/wormway", "analysis/wormway_analysis"):
            compileall.compile_dir(ROOT / package, quiet=2)  # even with PYTHONDONTWRITEBYTECODE
        half = len(ALL_KERNELS) // 5  # the first take the longest
        with ThreadPoolExecutor() as threads:
            if session.config.getoption("numprocesses", None):  # or each worker would
                threads.submit(_compile_the_analysis)
            list(threads.map(LiveJobs().compile, (ALL_KERNELS[:half], ALL_KERNELS[half:])))


def _compile_the_analysis():
    from wormway.workers import processes, tasks
    from wormway_analysis.base.progress import unreported

    with processes.Workers().hired("compiling") as worker:
        worker.call(tasks.warm_up, unreported)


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


@pytest.hookimpl(wrapper=True)
def pytest_runtest_makereport():
    """CI installs everything, so a skip there is a hole in the suite."""
    report = yield
    if report.skipped and os.environ.get("WORMWAY_NO_SKIPS"):
        report.outcome = "failed"
    return report
