import numpy as np
import pytest

from wormway_analysis.rhythm import network
from wormway_analysis.rhythm.decoder import decode_bars, decode_beats
from wormway_analysis.rhythm.features import BANDS


def evidence_at(frames, count):
    evidence = np.full(count, -3, np.float32)
    evidence[frames] = 2
    return evidence


@pytest.mark.parametrize(
    "gaps",
    [[25] * 40, [25] * 30 + [33] * 30, np.linspace(20, 30, 60)],
    ids=["even", "step", "drift"],
)
def test_beats_follow_the_evidence(gaps):
    beats = np.rint(np.cumsum(gaps) - 11).astype(int)
    assert decode_beats(evidence_at(beats, beats[-1] + 9)).tolist() == beats.tolist()


def test_a_tempo_lasts_through_a_rest_and_ignores_a_stray_peak():
    beats = np.arange(7, 1000, 25)
    heard = np.r_[beats[:20], 519, beats[24:]]
    assert decode_beats(evidence_at(heard, 1000)).tolist() == beats.tolist()


def test_bars_change_where_their_downbeats_say_so():
    metres = [4] * 6 + [7] * 5 + [3] * 8
    places = np.concatenate([np.arange(metre) for metre in metres])[2:]
    found, lengths = decode_bars(np.where(places == 0, 4.0, -4.0))
    assert found.tolist() == places.tolist()
    assert lengths.tolist() == np.repeat(metres, metres)[2:].tolist()


def test_the_network_hears_the_same_in_chunks_as_whole(monkeypatch):
    bands = np.random.default_rng(0).uniform(0, 4, (2001, BANDS)).astype(np.float32)
    whole = network.beat_odds(bands)
    monkeypatch.setattr(network, "_CHUNK_FRAMES", 500)
    assert network.beat_odds(bands) == pytest.approx(whole, abs=0.01)


def test_its_weights_are_small():
    assert network.WEIGHTS.stat().st_size < 2_000_000
