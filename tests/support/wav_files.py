"""WAV files put together and taken apart by hand, as a reference that shares no code with ours."""

import re
import struct

import numpy as np

GUID = bytes.fromhex("0100000000001000800000aa00389b71")
B_FORMAT_GUID = bytes.fromhex("010000002107d3118644c8c1ca000000")
MASKS = {"2.1": 0xB, "quad": 0x33, "4.0": 0x107, "5.1": 0x3F, "5.1(side)": 0x60F}


def chunk(name, data):
    return name + struct.pack("<I", len(data)) + data + bytes(len(data) % 2)


def wav_file(path, audio, rate=44_100, *, before=b"", after=b"", mask=None, guid=GUID):
    """Of 16 bits, from (samples, channels)."""
    steps = np.rint(audio.reshape(len(audio), -1) * 32767).astype("<i2")
    width, kind = 2 * steps.shape[1], 1 if mask is None else 0xFFFE
    form = struct.pack("<HHIIHH", kind, steps.shape[1], rate, rate * width, width, 16)
    if mask is not None:
        form += struct.pack("<HHI", 22, 16, mask) + guid
    body = chunk(b"fmt ", form) + before + chunk(b"data", steps.tobytes()) + after
    path.write_bytes(chunk(b"RIFF", b"WAVE" + body))
    return path


def chunks_in(path):
    """By name; a list goes by its kind."""
    data, place, found = path.read_bytes(), 12, {}
    order = ">" if data.startswith(b"FORM") else "<"
    assert struct.unpack_from(f"{order}I", data, 4) == (len(data) - 8,)
    while place < len(data):
        name, size = struct.unpack_from(f"{order}4sI", data, place)
        content = data[place + 8 : place + 8 + size]
        found[content[:4] if name == b"LIST" else name] = content
        place += 8 + size + size % 2
    return found


def cue_chunks(cues):
    """From each place to its label."""
    points = (struct.pack("<II4s8xI", n, at, b"data", at) for n, at in enumerate(cues, 1))
    texts = (struct.pack("<I", n) + text + b"\0" for n, text in enumerate(cues.values(), 1))
    labels = b"".join(chunk(b"labl", text) for text in texts)
    cue = chunk(b"cue ", struct.pack("<I", len(cues)) + b"".join(points))
    return cue + chunk(b"LIST", b"adtl" + labels)


def cues_in(path):
    """The place and the label of each."""
    found = chunks_in(path)
    points = struct.iter_unpack("<6I", found.get(b"cue ", b"")[4:])
    labels = dict(re.findall(rb"labl....(....)([^\0]*)", found.get(b"adtl", b""), re.DOTALL))
    return [(at, labels[number.to_bytes(4, "little")].decode()) for number, *_, at in points]


def ixml_tracks(names):
    tracks = "".join(
        f"<TRACK><INTERLEAVE_INDEX>{n}</INTERLEAVE_INDEX><NAME>{name}</NAME></TRACK>"
        for n, name in enumerate(names, 1)
    )
    return chunk(b"iXML", f"<BWFXML><TRACK_LIST>{tracks}</TRACK_LIST></BWFXML>".encode())
