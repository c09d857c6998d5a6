import contextlib
import struct

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from pythonosc.osc_message import OscMessage
from pythonosc.osc_message_builder import build_msg

from wormway import WormwayError
from wormway.osc import packets

MESSAGE = build_msg("/wormway/gain", [1, 2.5, "three"]).dgram


def bundle(*elements):
    return b"#bundle\0" + bytes(8) + b"".join(struct.pack(">i", len(e)) + e for e in elements)


def read(packet):
    return [(packets.address_in(m), packets.arguments_in(m)) for m, _ in packets.split(packet)]


def test_messages_come_out_of_nested_bundles_in_order():
    ping = build_msg("/wormway/ping", []).dgram
    assert read(bundle(ping, bundle(MESSAGE), bundle())) == [
        ("/wormway/ping", []),
        ("/wormway/gain", [1, 2.5, "three"]),
    ]


def test_every_numeric_type_and_symbols_are_read():
    payload = struct.pack(">dq", 0.5, 2**40) + b"sym\0" + struct.pack(">i", 7)
    assert read(b"/a\0\0,dhTSFi\0" + payload) == [("/a", [0.5, 2**40, True, "sym", False, 7])]


@pytest.mark.parametrize(
    "packet",
    [
        b"",
        b"hello",
        b"/a\0\0,f\0\0",
        b"/a\0\0,m\0\0\0\0\0x",
        b"/a\0\0,b\0\0\0\0\0\x08junk",
        b"/a\0\0,s\0\0\xff\xfe\0\0",
        b"/a\0\0nope\0\0\0\0",
        MESSAGE[:-4],
        bundle() + struct.pack(">i", -4),
        bundle(MESSAGE)[:-4],
        b"#bundle\0",
    ],
)
def test_a_broken_packet_is_refused(packet):
    with pytest.raises(WormwayError):
        read(packet)


def test_nesting_is_limited():
    packet = MESSAGE
    for _ in range(1000):
        packet = bundle(packet)
    with pytest.raises(WormwayError, match="nested"):
        read(packet)


@settings(max_examples=300)
@given(st.integers(0, 90), st.binary(max_size=6), st.integers(0, 6))
def test_a_damaged_packet_is_read_or_refused_and_nothing_else(at, inserted, dropped):
    whole = bundle(MESSAGE, MESSAGE)
    with contextlib.suppress(WormwayError):
        assert len(read(whole[:at] + inserted + whole[at + dropped :])) <= 2


def test_replies_use_only_the_types_that_every_client_reads():
    datagram = packets.build("/a", [1, 0.5, "na\udcefve" * 10_000])
    assert datagram.startswith(b"/a\0\0,ifs\0") and len(datagram) < 8192
    assert OscMessage(datagram).params[2].startswith("na?ve")


@pytest.mark.parametrize(
    ("blob", "items"),
    [  # as sclang 3.13 sends them
        (b"\0\0\0\x03,i\0\0\0\0\0\x04", [3, 4]),
        (b"\xff\xff\xff\xff,i\0\0\0\0\0\x04", [-1, 4]),
        (b"\0\0\0\x03,\0\0\0", [3]),
        (b"?\0\0\0,f\0\0>\x80\0\0", [0.5, 0.25]),
        (b"@@\0\0,f\0\0@\x80\0\0", [3.0, 4.0]),
        (b"/a\0\0,s\0\0b\0\0\0", ["a", "b"]),
        (b"a b\0,i\0\0\0\0\0\x02", ["a b", 2]),
        (b"C\0\0\0,s\0\0E\0\0\0", ["C", "E"]),
        (b"/x/a.wav\0\0\0\0,\0\0\0", ["/x/a.wav"]),
    ],
)
def test_an_array_from_supercollider_comes_out_of_its_blob(blob, items):
    assert read(b"/a\0\0,b\0\0" + struct.pack(">i", len(blob)) + blob) == [("/a", items)]


def test_a_float_is_the_decimal_that_was_typed():
    assert read(build_msg("/a", [0.02, 0.7, 16777216.0]).dgram) == [("/a", [0.02, 0.7, 2**24])]
