from pathlib import Path

import mido
import pytest

from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.given_beats import MAX_BEATS
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources.beat_files import read_beats


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def read(text):
    Path("b.txt").write_text(text, encoding="utf-8")
    return read_beats("b.txt")


def midi(*events, **options):
    """Each is a time in quarter notes, and a bpm or a time signature."""
    file = mido.MidiFile(**{"ticks_per_beat": 96} | options)
    for quarters, what in events:
        if isinstance(what, tuple):
            event = mido.MetaMessage("time_signature", numerator=what[0], denominator=what[1])
        else:
            event = mido.MetaMessage("set_tempo", tempo=mido.bpm2tempo(what))
        file.add_track().append(event.copy(time=round(96 * quarters)))
    file.save("map.mid")
    return "map.mid"


@pytest.mark.parametrize(
    ("text", "numbers"),
    [
        ("0.5\n1\n1.5", (0, 0, 0)),
        ("0.5 4\n1.0 1\n1.5 2\n", (4, 1, 2)),
        ("0.5 1\n1.0 2\n1.5 3\n", (1, 2, 3)),
        ("0.5\n1.0\t1\n1.5\n", (0, 1, 0)),
        ("\ufeff# mine\r\n0,5;4\r\n\r\n1;1\r\n# bar 2\r\n1,5;2", (4, 1, 2)),
        ("5.0e-01 4.0e+00\n1.0e+00 1.0e+00\n1.5e+00 2.0e+00", (4, 1, 2)),
        ("bar,beat,time\n1,4,0.5\n2,1,1.0\n2,2,1.5", (4, 1, 2)),
        ("0.5\t4\t1\n1.0\t1\t2\n1.5\t2\t2", (4, 1, 2)),
        ("0.5\t0.5\t4\n\\\t100\t900\n1.0\t1.0\t1\n1.5\t1.5\t2", (4, 1, 2)),
        ("0.5\t0.5\t1.4\n1.0\t1.0\t2.1\n1.5\t1.5\t2.2", (4, 1, 2)),
        ("0.5\t0.5\t4.0\n1.0\t1.0\t1.0\n1.5\t1.5\t2.0", (4, 1, 2)),
        ("0.5\t0.5\t\n1.0\t1.0\t\n1.5\t1.5\t", (0, 0, 0)),
        ("0.5\t0.6\tB\n1.0\t1.1\t1\n1.5\t1.6\tB", (0, 1, 0)),
    ],
)
def test_forms_of_text(text, numbers):
    beats = read(text)
    assert (beats.times, beats.numbers) == ((0.5, 1, 1.5), numbers)


def test_labels_that_are_numbered_straight_through_say_nothing_of_bars():
    assert set(read("".join(f"{n}\t{n}\t{n + 1}\n" for n in range(12))).numbers) == {0}


@pytest.mark.parametrize(
    ("text", "complaint"),
    [
        ("", "b.txt: there must be 2 to 100000 beats, not 0"),
        ("1.5", "not 1"),
        ("0.5\nl.0\n1.5", "b.txt, line 2: 'l.0' is not a time"),
        ("0.5\t1\n#REF!\t2\n1.5\t3", "line 2: '#REF!' is not a time"),
        ("0.5\nnan", "line 2: 'nan' is not a time"),
        ("-0.5\n0.5", "line 1: a beat is at -0.5 s"),
        ("0.5\n1.5\n1.0", "line 3: the beat at 1 s follows one at 1.5 s"),
        ("0.5\n0.5", "line 2: .*each beat once"),
        ("0.5 1\n1.0 0", "line 2: '0' is not a beat's number"),
        ("0.5 1\n1.0 33\n1.5 1", "line 2: '33'"),
        ("0.5 1\n1.0 1.5\n1.5 1", "line 2: '1.5'"),
        ("500\n1000\n1500", "500 s apart.*in seconds"),
        ("\n".join(map(str, range(MAX_BEATS + 1))), "not 100001"),
    ],
    ids=lambda value: value[:20],
)
def test_mistakes(text, complaint):
    with pytest.raises(WormwayError, match=complaint):
        read(text)


def test_a_tempo_map_with_its_time_signatures():
    beats = read_beats(midi((0, (3, 4)), (1.5, 60), (3, (6, 8)), (6, (2, 2))))
    assert beats.times[:8] == pytest.approx([0, 0.5, 1.25, 2.25, 3.75, 5.25, 7.25, 9.25])
    assert beats.numbers[:8] == (1, 2, 3, 1, 2, 1, 2, 1)


@pytest.mark.parametrize(
    ("event", "options", "complaint"),
    [
        ((0, 120), {"type": 2}, "separate pieces"),
        ((0, 120), {"ticks_per_beat": -6360}, "timecode"),
        ((0, (0, 4)), {}, "a bar of 0/4"),
        ((2 * MAX_BEATS, 120), {}, "more than 100000 beats"),
    ],
)
def test_midi_that_gives_no_beats(event, options, complaint):
    with pytest.raises(WormwayError, match=f"map.mid .*{complaint}"):
        read_beats(midi(event, **options))


def test_a_damaged_midi_file_is_read_or_refused():
    whole, refused = Path(midi((0, (3, 4)), (2, 90))).read_bytes(), 0
    for place in range(4, len(whole)):
        changed = (whole[:place] + bytes([x]) + whole[place + 1 :] for x in (0, 1, 0x7F, 0xFF))
        for data in (whole[:place], *changed):
            Path("map.mid").write_bytes(data)
            try:
                read_beats("map.mid")
            except WormwayError:
                refused += 1
    assert refused > len(whole)


@pytest.mark.parametrize(
    "beats",
    [3, [[1, 2]], [{"times": [1, 2]}], [{"times": [2, 1], "numbers": [1, 2]}]],
)
def test_what_a_preset_holds_is_checked(beats):
    with pytest.raises(WormwayError, match="beats"):
        Settings(beats=beats)
