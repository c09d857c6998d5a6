import contextlib
import socket

import numpy as np
import pytest
from scipy import sparse

import wormway
from tests.support import signals
from tests.support.measures import tones
from tests.support.processes import PATIENCE, Client, write


def test_the_public_names():
    assert set(wormway.__all__) == {
        *("analyze", "load", "render", "fit", "play", "plot", "mosaic", "similar", "slices"),
        *("Snapshot", "Engine", "WormwayError", "WormwayWarning"),
    }


def test_a_file_an_array_and_a_saved_snapshot_sound_alike(tmp_path):
    audio = signals.band_noise(200, 4000, 2, channels=2).astype(np.float32)
    from_file = wormway.analyze(write(tmp_path / "hiss.wav", audio))
    from_file.save(tmp_path / "hiss.wormway")
    assert sparse.issparse(from_file.graph) and from_file.graph.nnz > 0
    sources = from_file, signals.snapshot_of(audio), wormway.load(tmp_path / "hiss.wormway")
    first, *others = (wormway.render(s, mode="grain", seconds=1, randomness=0.3) for s in sources)
    assert first.shape == (44_100, 2) and all(np.array_equal(first, other) for other in others)


@pytest.mark.parametrize(
    ("call", "named"),
    [
        (lambda: wormway.analyze(np.ones(9000)), "sample_rate"),
        (lambda: wormway.analyze("a.wav", windw=512), "did you mean window"),
        (lambda: wormway.analyze(42), "42"),
        (lambda: wormway.load("missing.wormway"), "missing.wormway"),
        (lambda: wormway.render(signals.noise(), seconds=0), "seconds"),
        (lambda: wormway.render(signals.noise(), seconds=1, randomnes=1), "randomness"),
        (lambda: wormway.render(signals.noise(), seconds=1, seed=-1), "seed"),
        (lambda: wormway.play(signals.noise(), device="null", voices=65), "1 to 64"),
    ],
)
def test_a_mistake_is_named(call, named):
    with pytest.raises(wormway.WormwayError, match=named):
        call()


def test_an_engine_is_set_loaded_and_closed(tmp_path):
    with wormway.play(signals.noise(), device="null", threshold=0.2) as engine:
        engine.set("2/gain", -3, seconds=0.5)
        assert (engine.get("threshold"), engine.get("2/gain")) == (0.2, -3)
        with pytest.raises(wormway.WormwayError, match="from 0 to 1"):
            engine.set("threshold", 7)
        with pytest.raises(wormway.WormwayError, match=r"missing\.wav"):
            engine.load(tmp_path / "missing.wav")
        engine.load(write(tmp_path / "tone.wav", tones((440,), 8)), player=2)
        engine.seek(7, player=2)
        with pytest.raises(wormway.WormwayError, match="from 0 to 6"):
            engine.seek(7)
        assert engine.wait(0.05) is False and engine.status()["frames"] > 0
    with pytest.raises(wormway.WormwayError, match="closed"):
        engine.status()


def test_osc_and_python_steer_one_engine():
    with socket.socket(socket.AF_INET, socket.SOCK_DGRAM) as probe:
        probe.bind(("127.0.0.1", 0))
        port = probe.getsockname()[1]
    with (
        wormway.play(signals.noise(), device="null", osc_port=port) as engine,
        contextlib.closing(Client(port)) as client,
    ):
        client.send("notify", 1)
        client.send("speed", 2)
        client.status()
        assert engine.get("speed") == 2
        engine.set("pan", 0.5)
        assert client.expect("pan") == [0.5]
        client.send("quit")
        assert engine.wait(PATIENCE)
