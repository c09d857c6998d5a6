"""What holds for every effect: how it switches, and what it survives."""

import itertools

import numpy as np
import pytest

from tests.support.effect_rig import BY_NAME, RATE, EffectRig, run_ring, white
from tests.support.measures import click, tones
from tests.support.signals import level
from wormway.effects.registry import EFFECTS
from wormway.native.compiler import machine_code
from wormway.spec.limits import HIGHEST_RATE, LOWEST_RATE, MAX_CHANNELS, QUANTUM

every_effect = pytest.mark.parametrize("name", BY_NAME)
CONTROLS = [(effect.name, parameter) for effect in EFFECTS for parameter in effect.parameters]
SHORT_TAIL = {"reverb": {"decay": 0.3}, "delay": {"beats": 0.0625, "feedback": 0.01}}
CLICK_HZ, CLICK_DB = 3500, -80


def chord(seconds, rate=RATE):
    return tones((220, 331), seconds, rate)


def test_the_chain_and_its_names():
    assert list(BY_NAME) == [
        "highpass",
        "filter",
        "chorus",
        "shift",
        "delay",
        "reverb",
        "compander",
    ]
    for effect in EFFECTS:
        amount, *others = effect.parameters
        assert (amount.name, amount.default, amount.low, amount.high) == (effect.name, 0, 0, 1)
        assert all(other.name.startswith(f"{effect.name}/") for other in others)


@pytest.mark.parametrize(
    "entry", [run_ring, *(effect.process for effect in EFFECTS)], ids=lambda k: k.__module__
)
def test_compiled_code_calls_nothing_but_libm(entry):
    assert machine_code(entry).links <= {"sqrt", "log2"}  # LLVM has its own names for the rest


@every_effect
def test_off_does_no_work_and_touches_no_sample(name):
    rig, sound = EffectRig(name, channels=2, amount=0, **SHORT_TAIL.get(name, {})), white(1, 2)
    odd = sound.copy()
    odd[:3, 0] = np.nan, 1e-42, -0.0
    for _ in range(2):  # before it was ever on, and after
        assert rig.run(odd).tobytes() == odd.tobytes() and rig.worked == 0
        assert not np.array_equal(rig.set(amount=1).run(sound), sound)
        assert rig.worked == len(sound) // QUANTUM
        rig.set(amount=0).run(sound)


@every_effect
def test_the_amount_mixes_wet_with_dry(name):
    sound = white(1) + chord(1)[:, None] * (np.arange(RATE) > RATE / 2)[:, None]
    some, wet = (EffectRig(name, amount=amount).run(sound) for amount in (0.25, 1))
    assert level((some - sound) - 0.25 * (wet - sound)) < level(wet - sound) - 60


@every_effect
@pytest.mark.parametrize("rate", [8000, RATE, 192_000])
def test_a_new_stage_fades_in_and_switches_without_a_click(name, rate):
    rig = EffectRig(name, rate, 2)
    lead, *parts = np.split(chord(2.4, rate), QUANTUM * (np.arange(2, 12) * rate // 5 // QUANTUM))
    out = [np.column_stack([lead, lead])]
    for part, amount in zip(parts, itertools.cycle([1, 0, 0]), strict=False):
        out.append(rig.set(amount=amount).run(part))
    assert click(np.concatenate(out), rate, CLICK_HZ) < CLICK_DB


@pytest.mark.parametrize(("name", "parameter"), CONTROLS, ids=[p.name for _, p in CONTROLS])
def test_a_control_may_leap_at_any_quantum_without_a_click(name, parameter):
    rig, rng = EffectRig(name), np.random.default_rng(0)
    leaps = QUANTUM * np.cumsum(rng.choice([1, 2, 7, 150], 40))
    out = []
    for index, part in enumerate(np.split(chord(4), leaps)):
        out.append(rig.run(part))
        rig.controls[parameter.name].value = (parameter.low, parameter.high)[index % 2]
    assert click(np.concatenate(out), RATE, CLICK_HZ) < CLICK_DB


@pytest.mark.parametrize(("name", "parameter"), CONTROLS, ids=[p.name for _, p in CONTROLS])
def test_a_control_that_moves_in_small_steps_does_not_zipper(name, parameter):
    """Steps at every quantum would put sidebands 750 Hz either side of the sound."""
    rig, quanta = EffectRig(name, **SHORT_TAIL.get(name, {})), chord(1).reshape(-1, QUANTUM)
    ends = parameter.default, parameter.default + (parameter.high - parameter.default) / 10
    out = []
    for value, quantum in zip(np.linspace(*ends, len(quanta)), quanta, strict=True):
        rig.controls[parameter.name].value = value
        out.append(rig.run(quantum))
    assert click(np.concatenate(out)[RATE // 2 :], RATE, 850) < -90


@every_effect
@pytest.mark.parametrize("panic", [False, True])
def test_nothing_of_an_earlier_sound_remains(name, panic):
    """Once it has been switched off or hushed, its past makes no difference to any sample."""
    outs = []
    for past in (white(0.5), chord(0.5)):
        rig = EffectRig(name, **SHORT_TAIL.get(name, {}))
        rig.run(past)
        rig.set(amount=int(panic)).run(past[: RATE // 6], panic)
        if not panic:
            rig.run(past)
            rig.run(past)
        outs.append(rig.set(amount=1).run(white(0.5, seed=1)))
    assert np.array_equal(*outs) and level(outs[0]) > -35


def test_a_reverb_that_is_switched_off_rings_out_and_then_stops_working():
    switched, left_on = EffectRig("reverb", decay=1), EffectRig("reverb", decay=1)
    for rig in (switched, left_on):
        rig.run(white(0.5))
    tail = left_on.rest(3)
    assert np.allclose(switched.set(amount=0).rest(3), tail, atol=1e-6) and level(tail) > -45
    assert 1.5 < switched.worked * QUANTUM / RATE < 2.5


@pytest.mark.parametrize("amount", [0, 1])
def test_hush_ends_the_longest_tail_without_a_click(amount):
    rig = EffectRig("reverb", decay=30)
    fading = chord(1.1) * np.clip(np.linspace(11, 0, round(1.1 * RATE)), 0, 1) ** 3
    before = rig.run(fading[:RATE])
    during = rig.set(amount=amount).run(fading[RATE:], panic=True)  # the players' own fade
    after = rig.rest(1)
    assert level(before[-RATE // 10 :]) > -30 and not after.any()
    assert click(np.concatenate([before, during, after]), RATE, CLICK_HZ) < CLICK_DB


@every_effect
def test_it_recovers_from_samples_that_are_no_sound(name):
    clean, broken = white(1), white(1)
    clean[9000:9004], broken[9000:9004, 0] = 0, (np.nan, np.inf, -np.inf, 3e38)
    assert np.array_equal(EffectRig(name).run(broken), EffectRig(name).run(clean))


@every_effect
def test_a_tail_reaches_zero_and_never_the_denormals(name):
    rig = EffectRig(name, **SHORT_TAIL.get(name, {}))
    rig.run(white(0.3))
    tail = np.abs(rig.rest(3))
    assert np.all(tail[tail > 0] > np.finfo(np.float32).tiny) and not tail[-RATE:].any()


@every_effect
@pytest.mark.parametrize(
    ("rate", "channels"), [(LOWEST_RATE, MAX_CHANNELS), (44_100, 3), (HIGHEST_RATE, 1)]
)
def test_it_is_stable_at_every_extreme(name, rate, channels):
    others = BY_NAME[name].parameters[1:]
    sound = np.sign(white(0.4, channels, rate))
    for corner in itertools.product(*((other.low, other.high) for other in others)):
        rig = EffectRig(name, rate, channels)
        for other, value in zip(others, corner, strict=True):
            rig.controls[other.name].value = value
        assert np.abs(rig.run(sound)).max() < 12
        assert level(rig.rest(0.4)[-QUANTUM:]) < 0
