import dataclasses

import numpy as np
import pytest
import soundfile
from threadpoolctl import threadpool_limits

from tests.support.frame_signals import HOP, RATE, melody, noise, planar, sine, with_frames
from tests.support.shared import shared
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.schema import NO_LINK
from wormway_analysis.snapshot.settings import Settings, window_and_hop

AWKWARD_SIGNALS = {
    "a tenth of a second": noise(0.1),
    "steady sine": sine(440, 15),
    "identical frames": np.tile(noise(1)[:HOP], 2000),
    "mostly silence": np.pad(noise(0.2), 10 * RATE),
    "one click": np.pad([1.0], RATE),
    "very quiet": melody(2) * 1e-4,
    "integer scale": melody(2) * 32768,
}

EXTREME_SETTINGS = [
    {"window": 16384},
    {"window": 129, "hop": 129},
    {"hop": 16384},
    {"bands": 2},
    {"bands": 512},
    {"neighbours": 1},
    {"neighbours": 1024},
    {"clusters": 50},
    {"cluster_threshold": 0},
    {"cluster_threshold": 1},
    {"min_freq": 0, "max_freq": 1},
]


def checked_analysis(audio, sample_rate=RATE, **settings):
    return with_frames(audio, sample_rate, **settings).frames


@pytest.mark.parametrize(
    ("settings", "sample_rate", "expected"),
    [
        ({}, 8000, (512, 128)),
        ({}, 44100, (2048, 512)),
        ({}, 48000, (2048, 512)),
        ({}, 96000, (4096, 1024)),
        ({}, 768000, (16384, 4096)),
        ({"window": 1000}, 44100, (1000, 250)),
        ({"hop": 100}, 44100, (2048, 100)),
        ({"hop": 3000}, 44100, (4096, 3000)),
    ],
)
def test_default_window_and_hop(settings, sample_rate, expected):
    assert window_and_hop(Settings(**settings), sample_rate) == expected


@pytest.mark.parametrize("name", AWKWARD_SIGNALS)
def test_awkward_sources_keep_the_schema_and_have_links(name):
    frames = checked_analysis(planar(AWKWARD_SIGNALS[name]))
    assert (frames.links.targets[frames.grains, 0] != NO_LINK).all()


@pytest.mark.parametrize("settings", EXTREME_SETTINGS, ids=str)
@pytest.mark.parametrize("signal", [noise(0.1), melody(2)], ids=["short", "melody"])
def test_extreme_settings_keep_the_schema(signal, settings):
    checked_analysis(planar(signal), **settings)


@pytest.mark.parametrize("name", ["industrial.flac", "speech.ogg", "glass.flac", "voice.wav"])
def test_every_grain_of_a_recording_leads_on(name):
    audio, sample_rate = soundfile.read(shared(f"audio/{name}"), dtype="float32", always_2d=True)
    frames = checked_analysis(np.ascontiguousarray(audio.T), sample_rate)
    assert (frames.grain_links.targets[frames.grains, 1] != NO_LINK).all()


def test_a_repeated_passage_links_to_its_twin():
    passage = melody(3)[: 250 * HOP]
    links = checked_analysis(planar(np.tile(passage, 2))).links
    np.testing.assert_array_equal(links.targets[2:248, 0], np.arange(252, 498))


def test_a_constant_is_refused_as_silence():
    with pytest.raises(WormwayError, match="silent"):
        with_frames(planar(np.full(RATE, 0.5)))


def test_the_number_of_threads_changes_nothing(monkeypatch):
    results = []
    for threads in (1, 5):
        monkeypatch.setattr("os.cpu_count", lambda threads=threads: threads)
        with threadpool_limits(min(threads, 2)):
            results.append(dataclasses.asdict(checked_analysis(planar(melody(15)))))
    np.testing.assert_equal(*results)


def test_progress_rises_to_the_end():
    shares = []
    with_frames(planar(melody(5)), RATE, lambda _stage, done: shares.append(done))
    assert shares == sorted(shares)
    assert 0 <= shares[0] < shares[-1] == 1
