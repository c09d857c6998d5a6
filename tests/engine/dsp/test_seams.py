"""The rows of the seam benchmark that need no recording."""

import functools

import numpy as np
import pytest

import wormway
from tests.support import measures, seams, signals
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.dsp.matching import audition
from wormway.dsp.seams import smoothest_nearby
from wormway.sources.prepared import prepare_source


@pytest.mark.parametrize("hertz", [50, 61, 147, 997, 3100, 9000])
def test_one_tone_keeps_its_level_through_every_seam(hertz):
    level, click = seams.worst_seam([(hertz,)], align=True)
    assert level < 0.5 and click < seams.CLICK_FLOOR_DB


@pytest.mark.parametrize("root", [130, 147, 220, 523])
def test_a_triad_keeps_its_level_through_every_seam(root):
    level, click = seams.worst_seam([measures.triad(root)], align=True)
    assert level < 1.5 and click < seams.CLICK_FLOOR_DB


def test_without_alignment_a_tone_cancels():
    assert seams.worst_seam([(147,)], align=False)[0] > 6


def test_each_channel_keeps_its_own_level():
    """The left can be brought into phase, and the right, being noise, can't."""
    audio = np.column_stack([measures.tones((200,), 6), signals.band_noise(500, 8000, 6)])
    out = wormway.render(signals.snapshot_of(audio), mode="grain", seconds=4)
    for channel in (0, 1):
        assert signals.level(out[:, channel]) == pytest.approx(
            signals.level(audio[:, channel]), abs=0.5
        )


@pytest.mark.parametrize("source", [signals.noise, signals.drums])
def test_a_seam_has_no_more_flux_than_the_source(source):
    assert seams.median_flux(source(), "montage", align=True) < 1.1


@functools.cache
def dying_partials():
    """They beat and fade, each at its own rate, so no two places match."""
    rng, time = np.random.default_rng(0), np.arange(6 * RATE)[:, None] / RATE
    hertz, decays = rng.uniform(200, 3000, 12), rng.uniform(0.2, 0.8, 12)
    waves = np.sin(2 * np.pi * hertz * time) + 0.5 * np.sin(2 * np.pi * (hertz + 7) * time)
    return signals.snapshot_of((waves * np.exp(-decays * time)).mean(axis=1))


@pytest.mark.parametrize(
    ("source", "settings", "seconds"),
    [
        (signals.noise, {"mode": "loop", "start": 0.2, "end": 0.25}, 0.14),
        (signals.noise, {"mode": "loop", "start": 0.2, "end": 0.7}, 0.28),
        (signals.noise, {"mode": "montage"}, 0.14),
        (dying_partials, {"mode": "montage"}, 0.28),
    ],
)
def test_long_loops_and_montages_of_tones_fade_more_slowly(source, settings, seconds):
    rig = Rig(source(), **settings)
    out, jumps = rig.run(5), rig.jumps
    at, first = round(jumps.times[0] * RATE), round((jumps.lands + jumps.offsets)[0] * RATE)
    differs = out[at : at + 7000, 0] != source().audio[0, first : first + 7000]
    assert 2 * np.flatnonzero(differs)[-1] / RATE == pytest.approx(seconds, abs=0.02)


def test_a_step_in_level_counts_against_a_seam():
    tone = measures.tones((441,), 1)
    source = prepare_source(signals.snapshot_of(np.append(tone, tone / 4)), RATE).source
    level, up, down = (audition(source, *at) for at in [(9e3, 2e4), (6e4, 2e4), (2e4, 6e4)])
    assert level > 0.99 and max(up, down) < 0.4


@pytest.mark.parametrize("keeps_span", [False, True])
def test_a_loop_slides_out_of_a_flaw_and_otherwise_stays(keeps_span):
    audio = measures.tones((441,), 2)
    audio[59_000:61_000] *= np.linspace(1, -1, 2000) ** 2
    source = prepare_source(signals.snapshot_of(audio), RATE).source
    first, span = smoothest_nearby(source, 20_000, 40_000, keeps_span)
    assert span % 100 == 0 and 1900 < abs(first - 20_000) < 8200
    assert sum(smoothest_nearby(source, 10_000, 30_000, keeps_span)) == 40_000  # its end


def test_a_lone_grain_voice_adds_little_flux_to_partials_that_never_match():
    assert seams.median_flux(dying_partials(), "grain", align=True) < 1.2


def test_an_octave_up_does_not_alias():
    assert seams.aliasing()[0] < -70


@pytest.mark.parametrize("transpose", [-24, -0.3, 0.3, 12, 24])
def test_transposing_adds_no_other_tone(transpose):
    rig = Rig(
        signals.tone(3000, seconds=8),
        transpose=transpose,
        speed=max(2 ** (transpose / 12), 0.25),
        min_duration=9,
    )
    out = rig.run(1.5)[RATE // 2 :, 0].astype(float)
    turns = 2 * np.pi * 3000 * 2 ** (transpose / 12) * np.arange(len(out)) / RATE
    basis = np.column_stack([np.sin(turns), np.cos(turns)])
    residue = out - basis @ np.linalg.lstsq(basis, out)[0]
    assert signals.level(out) == pytest.approx(-9.03, abs=0.05)
    assert signals.level(residue) < signals.level(out) - 70


@pytest.mark.parametrize(
    ("transpose", "speed"), [(0, 0.5), (0, 0.8), (0, 1.5), (0, 2), (5, 1), (-7, 1), (12, 1), (1, 1)]
)
@pytest.mark.parametrize("mode", ["loop", "montage"])
def test_a_stretch_sounds_each_attack_once_and_on_time(mode, transpose, speed):
    rig = Rig(signals.drums(), mode=mode, transpose=transpose, speed=speed)
    hits = signals.hits_in(rig.run(29.8 / speed)) / RATE
    assert len(hits) == 60
    assert np.abs(hits - np.arange(60) * signals.BEAT / speed).max() < 0.025 / min(speed, 1)
