"""The guide that all these tests share."""

import pytest
import soundfile

from tests.support.duet import keys
from tests.support.signals import RATE


@pytest.fixture(scope="session")
def guide(tmp_path_factory):
    soundfile.write(path := tmp_path_factory.mktemp("guide") / "keys.wav", keys(), RATE)
    return str(path)
