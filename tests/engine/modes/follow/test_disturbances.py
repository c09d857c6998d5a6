"""`follow` through poor tuning, odd levels, noise and its own sound."""

import numpy as np
import pytest
from scipy import signal

from tests.support.band import KEYS
from tests.support.duet import SONG, at, backing, errors, following, keys, played, whole
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.modes.common.events import FOLLOWING


@pytest.mark.parametrize("cents", [-45, 35])
def test_an_untuned_instrument_is_followed_and_met(guide, cents):
    rig = following(keys(1, 0, cents)[at(4) : at(18)], guide=guide)
    assert errors(rig, lambda time: 4 + time, since=5).max() < 0.04
    assert np.allclose(played(rig, 8)[2], cents / 100, atol=0.21)


@pytest.mark.parametrize("gain", [0.01, 3])
def test_the_microphones_gain_makes_no_difference(guide, gain):
    rig = following(gain * keys()[at(12) : at(22)], guide=guide)
    assert errors(rig, lambda time: 12 + time, since=4).max() < 0.04


@pytest.mark.parametrize("interruption", ["silence", "hiss", "loud noise", "rumble", "hum"])
def test_it_holds_its_course_and_tempo_when_the_musician_stops(guide, interruption):
    noise = np.random.default_rng(0).normal(0, 1, at(10))
    gap = {
        "silence": 0 * noise,
        "hiss": 0.003 * noise,
        "loud noise": 0.1 * noise,
        "rumble": 0.003 * signal.lfilter([1], [1, -0.99], noise),
        "hum": 0.001 * np.sin(2 * np.pi * 50 * np.arange(at(10)) / RATE),
    }[interruption]
    rig = following(np.r_[keys(1.1)[: at(10)], gap], guide=guide)
    assert rig.jumps.times.max(initial=0) < 4
    assert errors(rig, lambda time: 1.1 * time, since=10).max() < 0.25
    assert rig.events(FOLLOWING)["first"][-1] < 0.1


def in_a_room(source, musician, leak, **settings):
    """The output comes back into the input 30 ms later, with reverberation."""
    rng, step = np.random.default_rng(0), 1024
    room = rng.normal(0, 1, at(0.3)) * np.exp(-np.arange(at(0.3)) / at(0.05))
    room[0] = np.sqrt(np.sum(room**2))
    room *= leak / np.sqrt(np.sum(room**2))
    rig = Rig(source, mode="follow", heard=np.float32(musician)[None], **settings)
    heard = rig.state.core.inputs.stand_in[0]
    heard.setflags(write=True)
    for first in range(0, len(heard) - step, step):
        echo = signal.fftconvolve(rig.run(step / RATE)[:, 0], room)
        later = heard[first + at(0.03) :][: len(echo)]
        later += echo[: len(later)]
    return rig


@pytest.mark.parametrize("has_guide", [False, True])
def test_its_own_sound_in_the_microphone_does_not_derail_it(guide, has_guide):
    musician = np.r_[keys()[at(4) : at(14)], np.zeros(at(12))]
    rig = (
        in_a_room(backing(), musician, 0.3, guide=guide)
        if has_guide
        else in_a_room(whole(), musician, 0.3)
    )
    assert errors(rig, lambda time: 4 + time, since=5).max() < 0.25


def test_it_does_not_drag_itself_down_before_the_musician_begins():
    rig = in_a_room(whole(), np.zeros(at(20)), 0.5)
    assert len(rig.jumps.times) == 0 and errors(rig, lambda time: time, since=1).max() < 0.25


def test_answers_do_not_answer_themselves():
    musician = np.r_[keys()[: at(8)], np.zeros(at(6))]
    rig = in_a_room(whole(), musician, 0.3, response="reactive")
    attacks = np.unique(SONG.only(KEYS).notes[:, 0]) * SONG.beat
    assert rig.changes.max() < 8.5
    assert len(rig.changes) == pytest.approx(np.sum(attacks < 8), abs=3)
