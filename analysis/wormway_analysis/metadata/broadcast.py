"""BWF's `bext` chunk (EBU Tech 3285) and iXML, and what they and the tags say of the channels.

Both are edited in place, so the rest stays. Field recorders mark Ambisonics only there.
"""

import re
from dataclasses import replace

from wormway_analysis.channels.layouts import (
    ACN,
    AUX,
    Layout,
    from_mask,
    is_ambisonic,
    layout_named,
    name_of,
)
from wormway_analysis.metadata.model import Encoding, Metadata, Tag, text_of

DESCRIPTION, CODING_HISTORY = slice(0, 256), slice(602, None)

_TIME_REFERENCE, _VERSION = slice(338, 346), slice(346, 348)
_UMID, _LOUDNESS = slice(348, 412), slice(412, 422)
_NOT_MEASURED = b"\xff\x7f"
_TIMES = (  # each a count of samples, in a high half and a low
    (b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_HI", b"TIMESTAMP_SAMPLES_SINCE_MIDNIGHT_LO"),
    (b"BWF_TIME_REFERENCE_HIGH", b"BWF_TIME_REFERENCE_LOW"),
)

LAYOUT_TAG = "CHANNEL_LAYOUT"  # our own, for what a format has no other way to say
MASK_TAG = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK"

_TRACK_LINE = r"\b[a-z]TRK(\d+)=([^\r\n|;]*)"
_KINDS = {
    "ambix": r"\bambix\b|\bACN\W{1,3}SN3D\b",
    "n3d": r"\bACN\W{1,3}N3D\b",
    "fuma": r"\b(?-i:FuMa|FUMA)\b|\bFurse.Malham\b",
    "a-format": r"\bAmbisonics? A\b(?! [a-z])|\bA-format\b",
}
_NOTE_TAGS = ("COMMENT", "DESCRIPTION", "CODING_HISTORY")
_END_OF_IXML = b"</BWFXML>"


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


def layout_told(metadata: Metadata, channels: int, stated: Layout, implied: Layout) -> Layout:
    """The surest of what a file says. Its header has `stated` one, or its format `implied` one.

    Converters give any four channels a mask, so tracks that are named for Ambisonics come first.
    """
    masks = (re.fullmatch("0x[0-9a-f]+", text, re.I) for text in metadata.values(MASK_TAG))
    if mask := next(filter(None, masks), None):
        stated, implied = from_mask(int(mask[0], 16), channels), (AUX,) * channels
    ours = layout_named(" ".join(metadata.values(LAYOUT_TAG)), channels)
    if channels <= 2:
        return ours or stated
    tracks = _of_tracks(metadata, channels)
    named = tracks if is_ambisonic(tracks) else ()
    return ours or named or stated or _of_notes(metadata, channels) or tracks or implied


def agreeing_with(metadata: Metadata, layout: Layout, channels: int) -> Metadata:
    """Less whatever it says of the channels that is not so any more."""
    tags = tuple(tag for tag in metadata.tags if tag.name.upper() not in (LAYOUT_TAG, MASK_TAG))
    metadata = replace(metadata, tags=tags)
    counts = {len(names) for names in _track_names(metadata) if names}
    told = channels > 2 and (_of_tracks(metadata, channels) or _of_notes(metadata, channels))
    if counts <= {channels} and (not told or told == layout):
        return metadata
    claims = rf"{_TRACK_LINE}\s*|Rec Mode=[^\r\n|;]*;? *"
    bext = metadata.bext
    if len(bext) >= CODING_HISTORY.start:
        description, history = (
            re.sub(claims.encode(), b"", bext[field]) for field in (DESCRIPTION, CODING_HISTORY)
        )
        fields = bext[DESCRIPTION.stop : CODING_HISTORY.start]
        bext = description.ljust(DESCRIPTION.stop, b"\0") + fields + history
    tags = tuple(Tag(tag.name, re.sub(claims, "", tag.value)) for tag in tags)
    return replace(
        metadata, tags=tags, bext=bext, ixml=without_elements(metadata.ixml, b"TRACK_LIST")
    )


def with_track_list(metadata: Metadata, layout: Layout) -> Metadata:
    """With iXML that names each channel, unless it does so already."""
    if _of_tracks(metadata, len(layout)) == layout:
        return metadata
    names = "WYZX" if layout == ACN[:4] else layout
    tracks = "".join(
        f"<TRACK><CHANNEL_INDEX>{number}</CHANNEL_INDEX><INTERLEAVE_INDEX>{number}"
        f"</INTERLEAVE_INDEX><NAME>{name}</NAME><FUNCTION>{function}</FUNCTION></TRACK>"
        for number, (name, function) in enumerate(zip(names, layout, strict=True), 1)
    )
    listed = f"<TRACK_LIST><TRACK_COUNT>{len(layout)}</TRACK_COUNT>{tracks}</TRACK_LIST>".encode()
    ixml = without_elements(metadata.ixml, b"TRACK_LIST")
    if _END_OF_IXML not in ixml:
        note = name_of(layout).replace("ambix", "AmbiX").replace("fuma", "FuMa")
        ixml = (
            f'<?xml version="1.0" encoding="UTF-8"?><BWFXML><NOTE>{note}</NOTE></BWFXML>'.encode()
        )
    return replace(metadata, ixml=ixml.replace(_END_OF_IXML, listed + _END_OF_IXML, 1))


def _of_tracks(metadata: Metadata, channels: int) -> Layout:
    """Tracks beyond an Ambisonic microphone's, such as a boom or a mix, are for no speaker."""
    for names in _track_names(metadata):
        if layout := layout_named(",".join(names), channels):
            return layout
        for first in range(len(names) - 3 if len(names) == channels else 0):
            if is_ambisonic(four := layout_named(",".join(names[first : first + 4]), 4)):
                return (*(AUX,) * first, *four, *(AUX,) * (channels - first - 4))
    return ()


def _track_names(metadata: Metadata) -> list[list[str]]:
    """By iXML's functions, such as `Ls-5.1`; by its names; and by the lines in BWF's text."""
    tracks = elements(metadata.ixml, b"TRACK")
    tracks.sort(key=lambda track: element(track, b"INTERLEAVE_INDEX").zfill(4))
    lines = {int(number): name for number, name in re.findall(_TRACK_LINE, _notes(metadata))}
    return [
        [element(track, b"FUNCTION").split("-")[0] for track in tracks],
        [element(track, b"NAME") for track in tracks],
        [lines[number].strip() for number in sorted(lines)],
    ]


def _of_notes(metadata: Metadata, channels: int) -> Layout:
    """Nothing, if they name several kinds, as the story of a conversion would."""
    notes = _notes(metadata)
    kinds = [kind for kind, words in _KINDS.items() if re.search(words, notes, re.IGNORECASE)]
    return layout_named(kinds[0], channels) if len(kinds) == 1 else ()


def _notes(metadata: Metadata) -> str:
    bwf = [text_of(metadata.bext[field]) for field in (DESCRIPTION, CODING_HISTORY)]
    tags = (value for name in _NOTE_TAGS for value in metadata.values(name))
    return "\n".join([*bwf, element(metadata.ixml, b"NOTE"), *tags])
