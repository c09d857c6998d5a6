"""Scores and mappings as editors save them and people type them. Presets have their own tests."""

import re

import numpy as np
import pytest

import wormway
from tests.support import signals
from tests.support.paths import RELEASED
from wormway.features.mappings.file import MAPPING_FILE, read_mappings
from wormway.features.registry import BUILT_IN
from wormway.files.documents import Document

MAPPINGS = (RELEASED / "mapping_1.toml").read_text(encoding="utf-8")
SCORE = "#: seed 7\n0 /wormway/mode montage\n0.1 /wormway/gain -6.5 0.1\n0.2 threshold auto\n"

SAVED = {
    "BOM": lambda text: text.encode("utf-8-sig"),
    "UTF-16": lambda text: text.encode("utf-16"),
    "CRLF and blank lines": lambda text: f"\n{text}".replace("\n", " \r\n\r\n").encode(),
    "CR": lambda text: text.replace("\n", "\r").encode(),
    "tabs": lambda text: text.replace(" ", "\t").replace("\n", "\n\t").encode(),
    "no-break spaces": lambda text: text.replace(" ", "\u00a0").encode(),
    "capitals": lambda text: re.sub('"/.*"', lambda m: m[0].lower(), text.upper()).encode(),
}


def mappings_in(path, data):
    path.write_bytes(data)
    return read_mappings(Document(path, MAPPING_FILE), BUILT_IN)


@pytest.mark.parametrize("way", SAVED)
def test_a_score_sounds_the_same(tmp_path, way):
    (tmp_path / "plain").write_bytes(SCORE.encode())
    (tmp_path / "other").write_bytes(SAVED[way](SCORE))
    plain, other = (
        wormway.render(signals.tone(440), score=tmp_path / name, seconds=0.4)
        for name in ("plain", "other")
    )
    assert np.array_equal(plain, other)


@pytest.mark.parametrize("way", SAVED)
def test_mappings_read_the_same(tmp_path, way):
    path = tmp_path / "a.toml"
    assert mappings_in(path, SAVED[way](MAPPINGS)) == mappings_in(path, MAPPINGS.encode())


@pytest.mark.parametrize(
    ("right", "wrong", "complaint"),
    [
        ("[0.25, 4]", "[0,25, 4]", "line 13: .*decimal point"),
        ("curve = 2", "curve = 2,5", "line 19: .*decimal point"),
        ("[1.5]", "[1,5]", "line 25: "),
        ('"speed"', "\u201cspeed\u201d", "line 12: .*straight quotes"),
        ('"speed"', '"sped"', "line 12: .*did you mean speed"),
        ('"exponential"', '"exponental"', "line 14: .*exponential"),
        ("from_range", "form_range", "line 20: .*did you mean from_range"),
    ],
)
def test_a_slip_in_a_mapping_is_named_with_its_line(tmp_path, right, wrong, complaint):
    with pytest.raises(wormway.WormwayError, match=complaint):
        mappings_in(tmp_path / "a.toml", SAVED["BOM"](MAPPINGS.replace(right, wrong)))
