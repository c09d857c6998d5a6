"""Scores, timed messages, and the replay of a logged performance."""

import contextlib

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import wormway
from tests.support import signals
from tests.support.processes import write
from tests.support.rig import Rig
from tests.support.signals import RATE
from wormway.features.registry import BUILT_IN
from wormway.features.scores.replay import play_score
from wormway.features.scores.score import as_words, read_score, words_in
from wormway.modes.common.events import BEAT


def scored(tmp_path, text, source=None, **options):
    (path := tmp_path / "score.txt").write_bytes(text.encode())
    return wormway.render(source or signals.tone(440), score=path, **options)


def test_each_line_takes_effect_at_its_time_whatever_the_block(tmp_path):
    text = (
        "1 /wormway/transpose 12 0\n0.5 /wormway/gain -12\n1.5 /wormway/mode grain\n2 /wormway/quit"
    )
    out = scored(tmp_path, text)
    plain = wormway.render(signals.tone(440), seconds=1)
    assert 0 <= RATE // 2 - np.flatnonzero(out[:RATE] != plain)[0] < 64
    assert signals.level(out[30_000:RATE]) == pytest.approx(signals.level(plain) - 12, abs=0.2)
    assert signals.pitch(out[RATE * 11 // 10 :]) == pytest.approx(880, abs=2)
    assert len(out) == round(2.15 * RATE) and not out[-100:].any()
    assert np.array_equal(out, scored(tmp_path, text, block=61))


def test_no_change_of_the_master_gain_undoes_the_fade_of_a_quit(tmp_path):
    out = scored(tmp_path, "0.2 quit\n0.21 master/gain 0")
    assert np.array_equal(out, scored(tmp_path, "0.2 quit")) and not out[-100:].any()


def test_a_trigger_lands_on_its_sample(tmp_path):
    def onset(sample):
        text = f"{sample / RATE} /wormway/trigger 4"
        out = scored(tmp_path, text, signals.drums(), seconds=0.6, mode="space", playing="trigger")
        return np.argmax(np.abs(out) > 0.05)

    assert len({onset(sample) - sample for sample in (10_000, 10_001, 10_037, 12_345)}) == 1


@pytest.mark.parametrize(("wait", "expected"), [("beat", 0.6), ("bar", 1.8)])
def test_a_command_waits_for_the_clock(wait, expected):
    settings = {"clock/bpm": 100, "clock/meter": "3/4"}
    rig = Rig(signals.drums(), mode="space", playing="trigger", **settings)
    rig.run(0.3)
    rig.send(f"next/{wait}/trigger", 2)
    rig.run(2)
    assert rig.changes == pytest.approx([expected], abs=0.006)


def test_with_no_tempo_set_it_waits_for_the_bar_that_is_heard():
    rig = Rig(signals.drums(), start=0.1)
    rig.run(1.1)
    rig.send("next/bar/play", 0)
    out = rig.run(3)
    beats = rig.events(BEAT)
    downbeat = beats["time"][(beats["first"] == 1) & (beats["time"] > 1.1 * RATE)][0] / RATE
    assert 0 < 1.1 + np.flatnonzero(out)[-1] / RATE - downbeat < 0.15


def test_any_number_glides():
    rig = Rig(signals.drums(), mode="grain", voices=1)
    rig.set("voices", 9, 1)
    rig.set("capture/window", 100, 1)
    rig.run(0.51)
    assert rig.state.core.voices == 5 and rig.state.get(0, "capture/window") == 200
    rig.run(0.6)
    assert rig.state.core.voices == 9 and rig.state.get(0, "capture/window") == 100


@pytest.mark.parametrize("later", [(10, 1), (300,)], ids=["a glide", "the value that it has"])
def test_a_glide_in_steps_gives_way_to_a_later_change(later):
    rig = Rig(signals.drums(), **{"capture/window": 300})
    rig.set("capture/window", 1000, 1)
    rig.run(0.1)
    rig.set("capture/window", *later)
    rig.run(1.2)
    assert rig.state.get(0, "capture/window") == later[0]


def test_a_score_repeats(tmp_path):
    (path := tmp_path / "lap.txt").write_text("0.1 /wormway/trigger 2\n0.5 /wormway/quit")
    rig = Rig(signals.drums(), mode="space", playing="trigger")
    play_score(rig.host, read_score(path, BUILT_IN), repeats=True)
    rig.run(2)
    assert np.diff(rig.changes) == pytest.approx([0.5] * 3)


def test_a_score_reads_the_same_from_any_editor_and_finds_files_beside_it(tmp_path):
    write(tmp_path / "take #2.wav", signals.band_noise(200, 900, 1))
    plain = '0.2 /wormway/gain -6\n0.3 /wormway/load "take #2.wav"\n'
    odd = '\ufeff# a comment\r\n\r\n0.2\t/Wormway/GAIN\t-6 # quieter\r\n .3 load "take #2.wav"'
    assert np.array_equal(scored(tmp_path, plain, seconds=1), scored(tmp_path, odd, seconds=1))


@pytest.mark.parametrize(
    ("line", "reason"),
    [
        ("1 /wormway/treshold 0.3", "did you mean threshold"),
        ("1,5 /wormway/gain 0", "decimal point"),
        ("9 /wormway/gain 0,5", "decimal point"),
        ("9 /wormway/*/gain loud", "loud"),
        ("9 /wormway/gain 0 slowly", "a glide"),
        ("9 /wormway/mode grain 2", "can't glide"),
        ("/wormway/play", "a time and a message"),
        ("0.1 /wormway/seek 99", "from 0 to"),
        ("0.1 /wormway/in_clusters 40\n0.1 /wormway/mode space", "cluster"),
        ("1 /wormway/ping", "no one to answer"),
        ("#: version 2", "newer"),
    ],
)
def test_a_mistake_is_named_with_its_line(tmp_path, line, reason):
    with pytest.raises(wormway.WormwayError, match=f"score.txt, line [23]: .*{reason}"):
        scored(tmp_path, f"0 /wormway/gain -3\n{line}", seconds=0.5)


@given(st.lists(st.text(st.characters(exclude_characters="\r\0")), min_size=1, max_size=3))
def test_any_text_survives_being_written(words):
    assert words_in("0 " + as_words(*words))[1:] == words


@given(st.text('01.#:" \n\t/*[]{}gainmodel-e', max_size=40))
def test_any_text_is_a_score_or_is_refused(tmp_path_factory, text):
    (path := tmp_path_factory.getbasetemp() / "any.txt").write_text(text)
    with contextlib.suppress(wormway.WormwayError):
        assert all(entry.seconds >= 0 for entry in read_score(path, BUILT_IN).entries)
