"""Patterns, shares and waits in an address."""

import fnmatch

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from tests.support import signals
from tests.support.rig import Rig
from wormway import WormwayError
from wormway.features.registry import BUILT_IN
from wormway.namespace.addresses import name_of
from wormway.namespace.routes import matches, route_of


def names(pattern):
    return {
        name_of(each.player, each.target.name) for each in route_of(pattern, BUILT_IN).addresses
    }


@pytest.mark.parametrize(
    ("pattern", "expected"),
    [
        ("*/gain", {"gain", *(f"{n}/gain" for n in range(2, 17))}),
        ("[2-3]/{gain,pan}", {"2/gain", "3/gain", "2/pan", "3/pan"}),
        ("1[!0-4]/ga?n", {"15/gain", "16/gain"}),
        ("bus*/reverb", {f"bus{n}/reverb" for n in range(1, 5)}),
        ("m*/gain", {"master/gain"}),
        ("pan*", {"pan", "pan_spread"}),  # and no panic
    ],
)
def test_a_pattern_matches_within_the_parts_of_an_address(pattern, expected):
    assert names(pattern) == expected


@settings(max_examples=300)
@given(st.lists(st.sampled_from(["a", "b", "*", "?", "[ab]", "[!a]", "[a-c]"])), st.text("abcd"))
def test_patterns_agree_with_the_shells(pieces, part):
    assert matches("".join(pieces), part) == fnmatch.fnmatchcase(part, "".join(pieces))


@pytest.mark.parametrize(
    ("name", "reason"),
    [
        ("*/nothing", "nothing matches"),
        ("[1-2/gain", "bracket"),
        ("*a" * 100 + "b", "nothing matches"),
        ("*" * 300, "at most"),
        ("next/week/gain", "next/beat"),
        ("seek/norm", "command"),
    ],
)
def test_a_bad_address_is_refused(name, reason):
    with pytest.raises(WormwayError, match=reason):
        route_of(name, BUILT_IN)


@pytest.mark.parametrize(
    ("name", "share", "value"),
    [("pan", 0.75, 0.5), ("voices", 1, 64), ("align", 0.4, 0), ("mode", 0, "loop")],
)
def test_norm_goes_across_the_range(name, share, value):
    rig = Rig(signals.noise())
    rig.send(f"{name}/norm", share)
    assert rig.state.get(0, name) == value


def test_a_pattern_starts_no_player_that_has_no_source():
    rig = Rig(signals.noise(), **{"3/play": 1})
    for switch in (0, 1):
        rig.send("*/play", switch)
    rig.send("*/seek", 1)
    assert set(rig.state.built) == {0, 2} and rig.state.get(7, "play") == 1
