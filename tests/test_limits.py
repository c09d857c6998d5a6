"""The table of limits in the docs, against the code."""

import re

import pytest

from tests.support import signals
from tests.support.audio_samples import noise, saved
from tests.support.paths import ROOT
from tests.support.rig import Rig
from wormway.app import fit
from wormway.app.config import read_config
from wormway.control import changes, loop, scheduler, subscribers
from wormway.features.capture import feature as capture
from wormway.features.mappings.file import MAPPING_FILE, read_mappings
from wormway.features.mappings.mapping import MOST_MAPPINGS
from wormway.features.recording import feature as recorder
from wormway.features.registry import BUILT_IN
from wormway.files import documents
from wormway.namespace import routes
from wormway.osc import packets, port
from wormway.spec import limits as engine
from wormway.spec.pairs import MOST_PAIRS
from wormway.web import drops
from wormway_analysis.base import limits as source
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.given_beats import MAX_BEATS
from wormway_analysis.snapshot.schema import SILENCE_DB
from wormway_analysis.sources import beat_files, listing, tempo_maps
from wormway_analysis.units import labels

STEREO_HOURS = source.MAX_SAMPLES // (2 * 48_000 * 3600)
NUMBERS = {
    "source length": [source.MIN_SECONDS, source.MAX_SAMPLES, STEREO_HOURS, 48],
    "source rate": [source.MIN_SAMPLE_RATE, source.MAX_SAMPLE_RATE],
    "source channels": [source.MAX_CHANNELS],
    "source files": [source.MAX_FILES],
    "source level": [-SILENCE_DB],
    "output rate": [engine.LOWEST_RATE, engine.HIGHEST_RATE],
    "output channels": [engine.MAX_CHANNELS],
    "block": [engine.MAX_BLOCK],
    "players": [engine.MAX_PLAYERS],
    "stems of a player": [engine.MAX_STEMS],
    "hit points": [fit.MOST_HITS],
    "render or score": [engine.MAX_SECONDS / 86_400],
    "glide or morph": [changes.LONGEST_GLIDE / 3600],
    "`capture/last`": [engine.MAX_HINDSIGHT],
    "simultaneous recordings": [recorder._MOST_RECORDINGS],
    "waiting loads": [loop.MOST_WAITING],
    "label file": [labels.MAX_BYTES / 2**20],
    "given beats": [MAX_BEATS, beat_files.MAX_BYTES / 2**20],
    "MIDI file": [tempo_maps.MAX_BYTES / 2**20],
    "`capture/bars`": [capture._MOST_BARS],
    "preset or mapping file": [documents.MAX_BYTES / 2**20],
    "mappings": [MOST_MAPPINGS],
    "`avoid` or `banned`": [MOST_PAIRS],
    "OSC packet": [port._LARGEST_DATAGRAM],
    "nested bundles": [packets._DEEPEST_BUNDLE],
    "OSC pattern": [routes._LONGEST_PATTERN],
    "scheduled messages": [engine.MAX_SCHEDULED],
    "subscribers": [subscribers.MOST_SUBSCRIBERS],
    "dropped file or folder": [drops.LARGEST_DROP / 1e9, drops._MOST_KEPT / 1e9],
    "reply text": [packets._LONGEST_TEXT],
}


def test_the_table_gives_the_numbers_of_the_code():
    page = (ROOT / "docs" / "files.md").read_text(encoding="utf-8")
    rows = re.findall(r"^\| (.*) \| (.*) \|$", page.partition("\n## Limits\n")[2], re.MULTILINE)
    stated = {
        name: [float(number) for number in re.findall(r"\d+\.?\d*", limit.replace(",", ""))]
        for name, limit in rows[2:]
    }
    assert stated == NUMBERS


@pytest.mark.parametrize(
    ("limit", "use"),
    [
        (engine.HIGHEST_RATE, lambda rate: read_config(sample_rate=rate)),
        (engine.MAX_CHANNELS, lambda channels: read_config(channels=channels)),
        (engine.MAX_BLOCK, lambda block: read_config(block=block)),
        (engine.MAX_PLAYERS, lambda player: routes.route_of(f"{player}/gain", BUILT_IN)),
        (routes._LONGEST_PATTERN, lambda length: routes.route_of("*" * length, BUILT_IN)),
        (changes.LONGEST_GLIDE, lambda seconds: Rig(signals.tone(440)).set("gain", -6, seconds)),
    ],
)
def test_a_limit_may_be_reached_but_not_passed(limit, use):
    use(limit)
    with pytest.raises(WormwayError, match=str(limit)):
        use(limit + 1)


def test_too_many_files_are_refused_unread(tmp_path, monkeypatch):
    monkeypatch.setattr(listing, "MAX_FILES", 2)
    for name in "abc":
        saved(tmp_path / f"{name}.wav", noise())
    with pytest.raises(WormwayError, match="more than 2 files"):
        listing.list_files([tmp_path])


def test_too_many_scheduled_messages_are_refused(monkeypatch):
    monkeypatch.setattr(scheduler, "MAX_SCHEDULED", 3)
    rig = Rig(signals.tone(440))
    rig.run(0.1)  # past the first bar line
    with pytest.raises(WormwayError, match="3 messages are waiting"):
        for _ in range(4):
            rig.send("next/bar/gain", -6)


@pytest.mark.parametrize(
    ("text", "size", "cause"),
    [
        ('[[mapping]]\nfrom = "/a"\nto = "gain"\n' * (MOST_MAPPINGS + 1), None, "1024 mappings"),
        ("mapping = " + "[" * 5000, None, "nested too deeply"),
        ("", documents.MAX_BYTES + 1, "64 MiB"),
    ],
    ids=["mappings", "nesting", "size"],
)
def test_a_document_past_a_limit_is_refused(tmp_path, text, size, cause):
    with (path := tmp_path / "a.toml").open("w") as file:
        file.write(f'format = "wormway mapping"\n{text}')
        file.truncate(size)
    with pytest.raises(WormwayError, match=cause):
        read_mappings(documents.Document(path, MAPPING_FILE), BUILT_IN)
