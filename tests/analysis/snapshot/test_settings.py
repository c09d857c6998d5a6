import dataclasses
import json

import numpy as np
import pytest

from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.settings import Settings


@pytest.mark.parametrize(
    ("given", "message"),
    [
        ({"window": 64}, "window is 64, but must be a whole number from 128 to 16384"),
        ({"window": 1024.5}, "window is 1024.5, but must be a whole number"),
        ({"hop": 16}, "hop is 16, .* from 32"),
        ({"window": 256, "hop": 512}, "hop is 512, .* 256"),
        ({"bands": None}, "bands is None"),
        ({"clusters": True}, "clusters is True"),
        ({"bpm": "120"}, "bpm is '120', but must be a number"),
        ({"min_freq": 6000}, "min_freq is 6000, .* max_freq, 5000"),
        ({"segment": "bars"}, "segment is 'bars', but must be one of auto, beat, onset"),
        ({"cluster_by": "mfcc,pitch"}, "cluster_by is 'mfcc,pitch', .* of loudness, fundamental"),
        ({"cluster_by": ()}, "one or more"),
        ({"markers": [(2, 1)]}, "markers must be pairs"),
        ({"markers": [(1, 2)], "segment": "beat"}, "the labels mark the units"),
    ],
)
def test_a_refusal_names_the_setting_the_value_and_the_range(given, message):
    with pytest.raises(WormwayError, match=message):
        Settings(**given)


@pytest.mark.parametrize("value", [np.nan, np.inf, -1])
@pytest.mark.parametrize("name", [field.name for field in dataclasses.fields(Settings)])
def test_no_setting_takes_nonsense(name, value):
    with pytest.raises(WormwayError, match=name):
        Settings(**{name: value})


def test_numbers_of_any_type_become_plain():
    settings = Settings(window=np.int64(512), bpm=120, max_freq=np.float32(4000))
    assert repr(settings) == repr(Settings(window=512, bpm=120.0, max_freq=4000.0))


def test_descriptors_may_be_named_in_any_order_or_as_text():
    assert Settings(cluster_by="mfcc, loudness,mfcc").cluster_by == ("loudness", "mfcc")


def test_settings_survive_the_journey_to_another_process():
    settings = Settings(markers=((0, 0.5), (1, 1)), cluster_by=("flux", "bark"))
    assert Settings(**json.loads(json.dumps(dataclasses.asdict(settings)))) == settings


def test_what_is_not_asked_stays_as_it_was_saved():
    saved = Settings(bands=12, markers=((0, 1),))
    assert Settings(unit_clusters=3).over(saved) == dataclasses.replace(saved, unit_clusters=3)
    assert Settings(segment="onset").over(saved) == Settings(bands=12, segment="onset")
    assert saved.over(Settings(segment="onset")) == saved
