"""Several players, their channels, and the end of the chain."""

import functools

import numpy as np
import pytest

import wormway
from tests.support import signals
from tests.support.measures import tones
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.dsp.limiter import limit, new_limiter
from wormway.features.trace.writer import tracing


def pitches(out):
    return [round(signals.pitch(row), -1) if row.any() else None for row in out[RATE // 2 :].T]


def one_tone_a_channel(count):
    return signals.snapshot_of(np.column_stack([tones((200 * (n + 1),), 2) for n in range(count)]))


def test_sixteen_players_each_have_their_own_source_mode_and_output():
    rig = Rig(signals.tone(200), channels=16)
    for player in range(16):
        rig.set(f"{player + 1}/output", 16 - player)
        rig.set(f"{player + 1}/mode", ("loop", "grain", "montage")[player % 3])
        rig.set(f"{player + 1}/transpose", 12 * (player // 8))
        rig.load(signals.tone((220, 330)[player % 2]), player)
    assert pitches(rig.run(1.5))[::-1] == [220, 330] * 4 + [440, 660] * 4


def test_a_player_told_to_play_with_no_source_shares_the_firsts_but_walks_its_own_way():
    settings = {"output": 1, "2/output": 2, "2/mode": "grain"}
    alone = wormway.render(signals.noise(), mode="grain", seconds=1, channels=2, **settings)
    both = wormway.render(
        signals.noise(), mode="grain", seconds=1, channels=2, **settings, **{"2/play": 1}
    )
    assert not alone[:, 1].any() and np.array_equal(alone[:, 0], both[:, 0])
    assert both[:, 1].any() and abs(np.corrcoef(both.T)[0, 1]) < 0.3


@pytest.mark.parametrize(
    ("sources", "channels", "output", "expected"),
    [
        (1, 2, "all", [200, 200]),
        (2, 2, [2, 1], [400, 200]),
        (2, 4, "all", [200, 400, 200, 400]),
        (2, 4, "3,4", [None, None, 200, 400]),
        (6, None, "all", [200, 400, 600, 800, 1000, 1200]),
    ],
)
def test_channels_go_where_they_are_sent(sources, channels, output, expected):
    source = one_tone_a_channel(sources)
    assert (
        pitches(wormway.render(source, seconds=1.5, channels=channels, output=output)) == expected
    )


def test_a_surround_centre_reaches_both_sides_of_a_stereo_device():
    audio = np.zeros((RATE, 6))
    audio[:, 2] = tones((300,), 1)
    out = wormway.render(signals.snapshot_of(audio), seconds=0.5, channels=2)
    assert np.array_equal(*out.T) and signals.level(out) == pytest.approx(-12, abs=0.2)


def test_opposite_phases_do_not_cancel_in_mono():
    source = signals.snapshot_of(tones((300,), 1)[:, None] * [1, -1])
    assert signals.level(wormway.render(source, seconds=0.5, channels=1)) == pytest.approx(
        -9, abs=0.2
    )


@pytest.mark.parametrize(("pan", "left", "right"), [(0, 1, 1), (-1, 1, 0), (0.5, 0.8315, 0.9808)])
def test_pan_and_gain(pan, left, right):
    out = wormway.render(signals.tone(220), seconds=0.5, channels=2, pan=pan, gain=-6.0206)
    assert np.abs(out).max(axis=0) == pytest.approx([0.25 * left, 0.25 * right], abs=1e-4)


@pytest.mark.parametrize("mode", ["montage", "space"])
@pytest.mark.parametrize("speakers", [2, 3, 8])
def test_a_focused_sound_moves_from_speaker_to_speaker_at_constant_power(speakers, mode):
    render = functools.partial(wormway.render, signals.tone(220), mode=mode, seconds=0.3, gain=-9)
    whole = np.sum(render(channels=1) ** 2)
    for place in np.arange(0, speakers - 0.9, 0.5):
        pan = 2 * place / (speakers - 1) - 1
        powers = np.sum(render(channels=speakers, pan=pan, focus=1) ** 2, axis=0) / whole
        assert powers == pytest.approx(
            np.maximum(1 - np.abs(np.arange(speakers) - place), 0), abs=1e-3
        )


def test_an_unfocused_sound_narrows_from_all_speakers_to_the_last():
    centre, edge = (
        wormway.render(signals.tone(220), seconds=0.3, channels=5, pan=p) for p in (0, 1)
    )
    assert np.ptp(centre, axis=1).max() == 0 and edge.any(axis=0).tolist() == [False] * 4 + [True]


def test_too_much_gain_is_limited_and_not_clipped():
    out = wormway.render(signals.tone(110), seconds=1.5, min_duration=9, gain=24)[RATE // 2 :]
    assert np.abs(out).max() == pytest.approx(1, abs=1e-3) and np.abs(out).max() <= 1
    assert signals.level(out) == pytest.approx(-3.01, abs=0.05)  # a sine's, so it is still one


def test_nan_never_leaves_the_limiter():
    limiter, quantum = new_limiter(1, RATE), np.full((1, 64), 0.5, np.float32)
    quantum[0, :3] = np.nan, np.inf, -np.inf
    limit(limiter, quantum)
    limit(limiter, quantum)
    assert quantum[0].tolist() == [0] * 3 + [0.5] * 61


def test_sources_that_are_long_gone_are_forgotten(monkeypatch, tmp_path):
    monkeypatch.setattr("wormway.features.trace.writer.MOST_PAST_SOURCES", 2)
    rig = Rig(signals.noise())
    with tracing(tmp_path / "trace", rig.state):
        for _ in range(8):
            rig.load(signals.noise(), player=1)
    known = rig.state.observers[-1]._files
    assert len(known) == 4 and rig.state.built[0].recording.source.tag in known
