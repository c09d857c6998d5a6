import sys

import pytest

collect_ignore = [] if sys.platform == "win32" else ["test_windows.py"]


@pytest.fixture(scope="session", autouse=True)
def snapshot_cache(tmp_path_factory):
    """Empty, so that each run analyses."""
    with pytest.MonkeyPatch.context() as patch:
        patch.setenv("WORMWAY_CACHE", str(tmp_path_factory.mktemp("snapshots")))
        yield


@pytest.fixture(autouse=True)
def outside_the_checkout(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
