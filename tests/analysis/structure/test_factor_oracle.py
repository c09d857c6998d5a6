from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from wormway_analysis.snapshot.unit_schema import Viewpoints
from wormway_analysis.structure.alphabet import count_jumps, information_rate
from wormway_analysis.structure.oracle import factor_oracle

words = st.sampled_from(["ab", "abc", "abcdefg"]).flatmap(
    lambda letters: st.text(letters, min_size=1, max_size=48)
)
seeded = settings(deadline=None, derandomize=True, max_examples=200)


def oracle_of(word):
    symbols = np.int32([ord(letter) - ord("a") for letter in word])
    return factor_oracle(symbols, Viewpoints())


def rows(links, bounds):
    return [links[start:end].tolist() for start, end in pairwise(bounds)]


def transitions(word):
    oracle = oracle_of(word)
    targets = rows(oracle.forward_links, oracle.forward_bounds)
    return [{word[target - 1]: target for target in row} for row in targets]


def read(moves, text):
    state = 0
    for letter in text:
        state = moves[state][letter]
    return state


@pytest.mark.parametrize(
    ("word", "links"),
    [
        ("abbcbcdabb", [-1, 0, 0, 2, 0, 2, 4, 0, 1, 2, 3]),
        ("abbcabcdabc", [-1, 0, 0, 2, 0, 1, 2, 4, 0, 1, 2, 4]),
    ],
)
def test_reference_suffix_links(word, links):
    assert oracle_of(word).suffix_links.tolist() == links


@seeded
@given(words)
def test_accepts_every_factor(word):
    moves = transitions(word)
    for start in range(len(word)):
        assert 0 < read(moves, word[start:]) <= len(word)


@seeded
@given(words)
def test_forward_links_are_those_of_the_offline_definition(word):
    """From each state, they spell on the shortest word that reaches it, at its first occurrence."""
    expected, shortest = [], {0: ""}
    for state in range(len(word) + 1):
        stem = shortest[state]
        places = {c: word.find(stem + c, state - len(stem)) for c in set(word)}
        moves = {c: place + len(stem) + 1 for c, place in places.items() if place >= 0}
        for letter, target in moves.items():
            shortest[target] = min(shortest.get(target, word), stem + letter, key=len)
        expected.append(sorted(moves.values()))
    oracle = oracle_of(word)
    assert rows(oracle.forward_links, oracle.forward_bounds) == expected


@seeded
@given(words)
def test_each_repeat_length_is_a_context_that_really_matches(word):
    oracle = oracle_of(word)
    for state in range(1, len(word) + 1):
        link, length = oracle.suffix_links[state], oracle.repeat_lengths[state]
        assert length <= link < state
        assert word[state - length : state] == word[link - length : link]
        assert (length == 0) == (word[state - 1] not in word[: state - 1])


@seeded
@given(words)
def test_repeat_lengths_are_those_of_lefebvre_and_lecroq(word):
    links, moves, lengths = oracle_of(word).suffix_links, transitions(word), [0]
    for state, letter in enumerate(word, start=1):
        ours, theirs = state - 1, links[state] - 1
        if theirs < 0:
            lengths.append(0)
            continue
        while moves[links[ours]][letter] == state:
            ours = links[ours]
        if theirs == links[ours]:
            lengths.append(lengths[ours] + 1)
            continue
        while links[theirs] != links[ours]:
            theirs = links[theirs]
        lengths.append(min(lengths[ours], lengths[theirs]) + 1)
    assert oracle_of(word).repeat_lengths.tolist() == lengths


@seeded
@given(words)
def test_reverse_suffix_links_mirror_the_suffix_links(word):
    oracle = oracle_of(word)
    mirrored = [np.flatnonzero(oracle.suffix_links == s).tolist() for s in range(len(word) + 1)]
    assert rows(oracle.reverse_suffix_links, oracle.reverse_suffix_bounds) == mirrored


@seeded
@given(words)
def test_jumps_are_counted_as_a_walk_would_find_them(word):
    links = oracle_of(word).suffix_links
    for start, count in enumerate(count_jumps(links)):
        found, state = set(), start
        while state > 0:
            found |= {state, *np.flatnonzero(links == state)}
            state = links[state]
        assert count == len(found - {start, len(word)})


def rate_of(word, places=1):
    return information_rate(oracle_of(word).repeat_lengths, places)


def test_information_rate_of_a_worked_example():
    # The blocks are a, b, c, d and abcdabcd: eight units of 2 bits, for a choice among five.
    assert rate_of("abcd" * 3) == pytest.approx((8 * 2 - np.log2(5)) / 12)


def test_no_information_in_sameness_novelty_or_counting_beats():
    assert rate_of("a" * 20) == rate_of("abcdefghij") == rate_of("abcd" * 8, places=4) == 0
