import unicodedata

import pytest

from wormway_analysis.snapshot.file_names import FileNames

SHORT = [
    "Kicks/Kick 1.wav",
    "Kicks/Kick 2.wav",
    "Kicks/old/kick.wav",
    "kick.wav",
    "Snares/snare [a].flac",
    unicodedata.normalize("NFD", "Snares/café.wav"),
    "808.wav",
]


@pytest.fixture(params=["/home/kicker/kit/{}", "kit/{}", "C:/kicker/kit/{}"])
def names(request):
    paths = [request.param.format(name) for name in SHORT]
    return FileNames([path.replace("/", "\\") if path[0] == "C" else path for path in paths])


def test_short_names_begin_below_the_common_folder(names):
    assert names.short == SHORT
    assert FileNames(["/a/b/one.wav", "<input>"]).short == ["one.wav", "<input>"]


@pytest.mark.parametrize(
    ("items", "files"),
    [
        (["kick.wav"], [3]),
        (["KICK"], [2, 3]),
        (["old/kick"], [2]),
        (["kicks"], [0, 1, 2]),
        (["Kicks\\old\\"], [2]),
        (["kit"], range(7)),
        (["kick*"], [0, 1, 2, 3]),
        (["kicks/*.wav"], [0, 1]),
        (["*.flac", "kick ?"], [4, 0, 1]),
        (["snare [a]"], [4]),
        (["Café"], [5]),
        (["Kick", "2", "snares"], [1, 4, 5]),
        (["kick 2.wav snare [a].flac, 808.wav"], [1, 4, 6]),
        (["old 5 808"], [2, 5, 6]),
        (['"kick 1"'], [0]),
    ],
)
def test_names_folders_and_wildcards(names, items, files):
    assert names.resolve(items) == (list(files), [])


def test_a_name_that_fits_nothing_is_told_with_the_nearest(names):
    assert names.resolve(["snares", "kcik", "kicker", "99"]) == ([4, 5], ["kcik", "kicker", "99"])
    assert "did you mean kick?" in str(names.unknown("kcik"))


def test_no_part_of_a_missing_name_is_taken_for_another_file(names):
    assert names.resolve(["tom 3", "808.wav"]) == ([6], ["tom 3"])
    assert names.resolve(["tom", "3"]) == ([], ["tom", "3"])
    assert names.resolve(["big kick.wav"]) == ([], ["big"])
