"""The shipped class, help file and examples, in a real sclang."""

import re

import numpy as np
import pytest

from tests.engine.clients.rig import needs, open_folder, reported, sclang, staged
from tests.support import signals
from wormway.clients.folder import write_clients
from wormway.namespace.table import ENGINE_PARAMETERS, PLAYER_PARAMETERS

pytestmark = needs("sclang")


@pytest.fixture(scope="module")
def stage(drums):
    with staged(drums) as stage:
        yield stage


def test_a_pattern_is_heard_in_time(tone):
    with staged(tone, "--set", "gain=-120") as stage:
        sclang(
            stage.folder,
            r"""
            Pbind(\type, \wormway, \latency, 0.4, \dur, Pseq([0.2, 0.1, 0.2, 0.15, 0.2, 0.1]),
                \gain, Pseq([0, -120], inf), \transpose, Pstutter(2, Pseq([0, 12, 7])),
                \timingOffset, Pseq([0, 0, 0, 0, 0.05, 0.05])).play;
            1.5.wait""",
        )
        audio = stage.recording()[:, 0]
    loud = np.flatnonzero(np.abs(audio) > 0.02 * np.abs(audio).max())
    starts = loud[np.diff(loud, prepend=-signals.RATE) > 1000]
    assert (starts - starts[0]) / signals.RATE == pytest.approx([0, 0.3, 0.7], abs=0.005)
    pitches = [signals.pitch(audio[start + 4000 : start + 8000]) for start in starts]
    assert pitches == pytest.approx([440, 880, 659.3], rel=0.02)


def test_a_pattern_of_notes_plays_the_keys(tone):
    with staged(tone, "--mode", "keys") as stage:
        posted = sclang(
            stage.folder,
            r"""
            Pbind(\type, \wormwayNote, \latency, 0.4, \dur, 0.4, \legato, 0.5, \release, 0.01,
                \note, Pseq([0, 7, 12]), \amp, 0.5).play;
            2.wait""",
        )
        audio = stage.recording()[:, 0]
    loud = np.flatnonzero(np.abs(audio) > 0.02)
    starts = loud[np.diff(loud, prepend=-signals.RATE) > 1000]
    pitches = [signals.pitch(audio[start : start + 8000]) for start in starts]
    assert pitches == pytest.approx([261.6, 392, 523.3], rel=0.005) and "refused" not in posted
    assert (loud[-1] - loud[0]) / signals.RATE == pytest.approx(1, abs=0.02)


def test_replies_reach_their_actions(stage, tone):
    posted = sclang(
        stage.folder,
        rf"""
        var w = Wormway.default, say = {{ |value| "> %".format(value).postln }};
        w[3].set(\output, [2, 1], \align, false, \plane, \star, 'master/gain', -3);
        w[3].setNorm(\pan, 0.25);
        w.bind({{ |timed| timed[3].set(\speed, 2) }}, 0);
        say.(~await.({{ |go| w[3].load("{tone}", go) }}));
        [\output, \align, \plane, 'master/gain', \pan, \speed].do {{ |name|
            say.(~await.({{ |go| w[3].get(name, go) }})) }};
        w[3].set(\play, 0, \gain, 99);
        say.(~await.({{ |go| w.status(go) }})[\sample_rate])""",
    )
    assert reported(posted) == [str(tone), "[ 2, 1 ]", "0", "star", "-3.0", "-0.5", "2.0", "44100"]
    assert "Wormway refused /wormway/3/gain: gain must be" in posted


def test_what_a_plain_netaddr_sends_is_understood(stage):
    posted = sclang(
        stage.folder,
        rf"""
        var n = NetAddr("127.0.0.1", {stage.port});
        n.sendMsg('wormway/4/bell', true);
        n.sendMsg("/wormway/4/in_clusters", [0, 300]);
        n.sendMsg("/wormway/4/in_files", [8.0, 3.0]);
        n.sendMsg("/wormway/4/pitch_classes", [\c, \e, 7]);
        n.sendMsg("/wormway/4/colour_axes", [\flux, "loudness", \time]);
        n.sendMsg("/wormway/4/output", $[, 2, 1, $]);
        n.sendMsg("/wormway/bus4/compander/time", 0.02);
        [0/0, inf, Int8Array[1, 2, 3, 4]].do {{ |bad| n.sendMsg("/wormway/4/gain", bad) }};
        ~await.({{ |go| Wormway.default.status(go) }})""",
    )
    expected = {
        "4/bell": [1],
        "4/in_clusters": [0, 300],
        "4/in_files": [8, 3],
        "4/pitch_classes": [0, 4, 7],
        "4/colour_axes": ["flux", "loudness", "time"],
        "4/output": [2, 1],
        "4/gain": [0],
        "bus4/compander/time": [pytest.approx(0.02)],
    }
    assert {name: stage.client.get(name) for name in expected} == expected
    assert re.findall(r"refused (\S+):", posted) == ["/wormway/4/gain"] * 3


def test_the_engine_follows_a_tempo_clock(stage):
    posted = sclang(
        stage.folder,
        r"""
        var w = Wormway.default, clock = TempoClock(4, 100);
        w.latency = 0.1;
        w.follow(clock);
        0.3.wait;
        clock.tempo = 5;
        0.4.wait;
        w.clockSend(1);
        "> %".format(~await.({ |go|
            OSCFunc({ |msg, time|
                go.([msg[1], clock.secs2beats(time - w.latency), msg[2]].join(" "))
            }, '/wormway/clock/beat').oneShot })).postln;
        w.clockSend(0).unfollow""",
    )
    engines, ours, bpm = map(float, reported(posted)[0].split())
    assert round(bpm) == 300 and engines > 100 and engines == pytest.approx(ours, abs=0.05)


def test_the_examples_run_and_nothing_is_refused(stage):
    posted = sclang(
        stage.folder,
        r"""
        Wormway.default.latency = 0.05;
        "SuperCollider/Wormway/Examples/*.scd".pathMatch.do { |path|
            var code = File.readAllString(path).compile;
            "> % %".format(path.basename, code.notNil).postln;
            code.value;
            0.7.wait };
        ~await.({ |go| w.on(\jump, go) });
        w.notify(0)""",
    )
    assert [line.split()[1] for line in reported(posted)] == ["true"] * 4
    assert "WARNING" not in posted and "jumped from" in posted
    assert stage.client.get("2/mode") == ["space"] and stage.client.get("2/x") != [0.5]
    assert stage.client.get("clock/bpm") == [96] and stage.client.get("layer1/hits") != [3]


def test_the_help_file_parses_and_covers_the_class():
    with open_folder() as folder:
        write_clients(folder, port=1)  # nothing is sent
        posted = sclang(
            folder,
            r"""
            var path = "SuperCollider/Wormway/HelpSource/Classes/Wormway.schelp";
            var tree = SCDoc.parseFileFull(path), entry = SCDocEntry(tree, "Classes/Wormway");
            var blocks = List.new, walk = { |node|
                if(node.id == \CODEBLOCK) { blocks.add(node.text.compile.notNil) };
                node.children.do(walk) };
            walk.(tree);
            [(entry.undoccmethods ++ entry.undocimethods).asArray,
                blocks.size > 3 and: blocks.every(_ === true),
                Wormway.parameters.size, Wormway.parameters[\gain][\spec].map(1)
            ].do { |each| "> %".format(each).postln }""",
        )
    count = len(PLAYER_PARAMETERS | ENGINE_PARAMETERS)
    assert reported(posted) == ["[  ]", "true", str(count), "24.0"] and "WARNING" not in posted
