import subprocess

import pytest

from tests.engine.clients.rig import needs, staged
from tests.support import signals


@needs("oscsend")
def test_oscsend_is_heard_and_answered_in_every_type_that_it_has(tone):
    with staged(tone) as stage:

        def oscsend(name, *words):
            command = ["oscsend", "127.0.0.1", str(stage.port), f"/wormway/{name}", *words]
            subprocess.run(command, check=True)

        oscsend("notify", "Ti", str(stage.client.port))  # it has gone before any reply comes
        stage.client.let_play(0.3)
        for name, tags, *words, expected in (
            ("2/gain", "d", "-6.5", -6.5),
            ("2/voices", "h", "3", 3),
            ("2/align", "F", 0),
            ("2/mode", "S", "grain", "grain"),
            ("2/key", "c", "d", 2),
            ("transpose/norm", "f", "0.75", 12),
        ):
            oscsend(name, tags, *words)
            assert stage.client.get(name.removesuffix("/norm")) == [expected]
        assert stage.client.expect("position")[0] > 0
        stage.client.let_play(0.4)
        audio = stage.recording()
    before, after = audio[2000:10_000], audio[-14_000:-8000]
    assert [signals.pitch(before), signals.pitch(after)] == pytest.approx([440, 880], rel=0.02)
