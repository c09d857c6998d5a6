"""BWF's `bext` chunk (EBU Tech 3285) and iXML. Both are edited in place, so the rest stays."""

import re
from dataclasses import replace

from wormway_analysis.metadata.model import Encoding, Metadata, text_of

DESCRIPTION, CODING_HISTORY = slice(0, 256), slice(602, None)

_TIME_REFERENCE, _VERSION = slice(338, 346), slice(346, 348)
_UMID, _LOUDNESS = slice(348, 412), slice(412, 422)
_NOT_MEASURED = b"\xff\x7f"
_TIMES = (  # each a count of samples, in a high half and a low
    (b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI", b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO"),
    (b"BWF_TIME_REFERENCE_HIGH", b"BWF_TIME_REFERENCE_LOW"),
)


def elements(xml: bytes, name: bytes) -> list[bytes]:
    return re.findall(b"<%b>(.*?)</%b>" % (name, name), xml, re.DOTALL)


def element(xml: bytes, name: bytes) -> str:
    return text_of(next(iter(elements(xml, name)), b"")).strip()


def without_elements(xml: bytes, names: bytes) -> bytes:
    return re.sub(rb"<(%b)>.*?</\1>\s*" % names, b"", xml, flags=re.DOTALL)


def later_by(metadata: Metadata, samples: int) -> Metadata:
    """Of audio that begins so much later."""
    bext, ixml = metadata.bext, metadata.ixml
    time = int.from_bytes(bext[_TIME_REFERENCE], "little") + samples
    bext = _put(bext, _TIME_REFERENCE, (time % 2**64).to_bytes(8, "little"))
    for high, low in _TIMES:
        if (halves := [element(ixml, name) or "0" for name in (high, low)]) and all(
            re.fullmatch("[0-9]{1,20}", half) for half in halves
        ):
            upper, lower = divmod((int(halves[0]) << 32) + int(halves[1]) + samples, 2**32)
            ixml = _set(_set(ixml, high, upper), low, lower)
    return replace(metadata, bext=bext, ixml=ixml)


def timeless(metadata: Metadata) -> Metadata:
    """Of audio that has no place on the recording's timeline."""
    ixml = without_elements(metadata.ixml, b"TIMESTAMP_SAMPLE\\w+|BWF_TIME_REFERENCE_\\w+")
    return replace(metadata, bext=_put(metadata.bext, _TIME_REFERENCE, bytes(8)), ixml=ixml)


def without_loudness(metadata: Metadata) -> Metadata:
    bext = metadata.bext
    if int.from_bytes(bext[_VERSION], "little") >= 2:
        bext = _put(bext, _LOUDNESS, _NOT_MEASURED * 5)
    ixml = without_elements(metadata.ixml, rb"LOUDNESS|BWF_LOUDNESS_\w+|BWF_MAX_\w+")
    return replace(metadata, bext=bext, ixml=ixml)


def without_identity(metadata: Metadata) -> Metadata:
    """Less what names that one file, or points into it."""
    names = b"FILE_UID|BWF_UMID|FILE_SET|SYNC_POINT_LIST|CURRENT_FILENAME"
    ixml = without_elements(metadata.ixml, names)
    return replace(metadata, bext=_put(metadata.bext, _UMID, bytes(64)), ixml=ixml)


def stored_as(metadata: Metadata, sample_rate: int, channels: int, encoding: Encoding) -> Metadata:
    """With the new file's format. BWF's history gets a line, as each stage should give it."""
    ixml = _set(metadata.ixml, b"FILE_SAMPLE_RATE", sample_rate)
    ixml = _set(ixml, b"AUDIO_BIT_DEPTH", encoding.bits)
    if len(bext := metadata.bext) >= CODING_HISTORY.start:
        history = bext[CODING_HISTORY].split(b"\0")[0].splitlines()
        mode = {1: "mono", 2: "stereo"}.get(channels, "multitrack")
        history.append(f"A=PCM,F={sample_rate},W={encoding.bits},M={mode},T=Wormway".encode())
        bext = bext[: CODING_HISTORY.start] + b"".join(line + b"\r\n" for line in history)
    return replace(metadata, bext=bext, ixml=ixml)


def _put(bext: bytes, field: slice, value: bytes) -> bytes:
    return bext if len(bext) < field.stop else bext[: field.start] + value + bext[field.stop :]


def _set(xml: bytes, name: bytes, number: int) -> bytes:
    return re.sub(b"(?<=<%b>)[^<]*" % name, b"%d" % number, xml)
