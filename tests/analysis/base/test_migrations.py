import pytest

from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.migrations import check_version, latest_version, migrated

MIGRATIONS = (lambda steps: [*steps, "1 to 2"], lambda steps: [*steps, "2 to 3"])


def test_the_latest_version_follows_from_the_migrations():
    assert (latest_version(()), latest_version(MIGRATIONS)) == (1, 3)


@pytest.mark.parametrize(
    ("version", "steps"), [(1, ["1 to 2", "2 to 3"]), (2, ["2 to 3"]), (3, [])]
)
def test_migrations_run_in_turn_from_the_version_of_the_file(version, steps):
    assert migrated([], version, MIGRATIONS) == steps


def test_a_newer_version_is_refused():
    check_version(3, MIGRATIONS)
    with pytest.raises(WormwayError, match="version 4, which needs a newer Wormway"):
        migrated([], 4, MIGRATIONS)
