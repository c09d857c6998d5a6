import pytest

import wormway
from tests.support import signals


@pytest.fixture(scope="session")
def tone(tmp_path_factory):
    path = tmp_path_factory.mktemp("clients") / "a tone 2.wormway"
    signals.tone(440).save(path)
    return path


@pytest.fixture(scope="session")
def drums(tmp_path_factory):
    path = tmp_path_factory.mktemp("clients") / "drums.wormway"
    wormway.analyze(signals.drum_audio(bars=4), sample_rate=signals.RATE).save(path)
    return path
