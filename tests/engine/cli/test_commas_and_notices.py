"""Typed lists are never misread, and a file that does less than it seems to says so."""

from pathlib import Path

import pytest

from tests.support import processes
from wormway.app.config import read_config
from wormway.features.registry import BUILT_IN
from wormway.files.labels import names_labels, stretches_in
from wormway_analysis.base.errors import WormwayError, WormwayWarning

PARAMETERS = BUILT_IN.player_parameters


@pytest.fixture(autouse=True)
def folder(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)


def preset_with(line):
    Path("a.toml").write_text(f'format = "wormway preset"\n[player.1]\n{line}\n')
    return dict(read_config(preset="a").start.settings)


@pytest.mark.parametrize("name", ["avoid", "banned", "star_weights", "output", "in_units"])
@pytest.mark.parametrize("given", ["1,5 3,7", ["1,5", "3,7"], "1,5, 3,7", ["1,5", 3.0, 4]])
def test_a_decimal_comma_in_a_list_is_named(name, given):
    with pytest.raises(WormwayError, match=r"'1,5' could be one number or two; .*comma"):
        PARAMETERS[name].parse(given)


@pytest.mark.parametrize(
    ("name", "given", "value"),
    [
        ("output", "1,2", (1, 2)),
        ("output", "1,2,4", (1, 2, 4)),
        ("output", "1, 2, 4", (1, 2, 4)),
        ("pitch_classes", "c,e g", (0, 4, 7)),
        ("avoid", "8,12", (8, 12)),
        ("avoid", "1.5,3 4,5.5", (1.5, 3, 4, 5.5)),
        ("avoid", "1, 5, 6, 7", (1, 5, 6, 7)),
    ],
)
def test_a_comma_that_can_only_part_numbers_does(name, given, value):
    assert PARAMETERS[name].parse(given) == value


@pytest.mark.parametrize("typed", ["[1,5, 3,7]", "[1,5,3,7]", '"1,5 3,7"', "[\n1,5,\n3,7\n]"])
def test_in_a_preset_too(typed):
    with pytest.raises(WormwayError, match="line 3: '1,5' could be one number or two"):
        preset_with(f"avoid = {typed}")


def test_a_presets_plain_lists_stay():
    found = preset_with("avoid = [1, 5, 6, 7]  # not 1,5\nOutput = [3,2,1]")
    assert (found["avoid"], found["output"]) == ((1, 5, 6, 7), (3, 2, 1))


def test_in_a_score_and_on_the_command_line_too():
    Path("score").write_text("0 /wormway/avoid 1,5 3,7\n")
    for options in (("--score", "score"), ("--set", "avoid=1,5 3,7")):
        processes.write("a.wav", [0.5, -0.5, 0.2] * 20_000)
        done = processes.run_here("render", "a.wav", *options, "--seconds", 1, "-o", "b.wav")
        assert done.returncode and "'1,5' could be one number or two" in done.stderr


def test_point_labels_among_stretches_to_avoid_get_a_notice():
    Path("a.csv").write_text("start;end\n1;2,5\n3;3\n4;4\n")
    with pytest.warns(WormwayWarning, match="a.csv: .*point label at 3 s and 1 more"):
        assert names_labels("a.csv") and stretches_in("a.csv") == [1, 2.5]


@pytest.mark.parametrize(
    ("option", "text"),
    [
        ("score", ""),
        ("score", "# to do\n"),
        ("mapping", ""),
        ("mapping", "\ufeff\n"),
        ("mapping", 'format = "wormway mapping"\n'),
    ],
)
def test_an_empty_file_gets_a_notice(option, text):
    Path("empty").write_text(text, encoding="utf-8")
    with pytest.warns(WormwayWarning, match="empty holds no m"):
        read_config(**{option: Path("empty")})


def test_too_many_mappings_blame_no_line():
    entry = '[[mapping]]\nfrom = "/a"\nto = "gain"\n'
    Path("many").write_text('format = "wormway mapping"\n' + 1025 * entry)
    with pytest.raises(WormwayError, match=r"^many holds 1025 mappings; .*1024"):
        read_config(mapping=Path("many"))
