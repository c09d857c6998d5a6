"""Channel layouts: a name for each channel. The empty layout says that nothing is known."""

import math
import re

Layout = tuple[str, ...]

SPEAKERS = (  # FFmpeg's names, in the order of the bits of WAV's mask
    *("FL", "FR", "FC", "LFE", "BL", "BR", "FLC", "FRC", "BC", "SL", "SR"),
    *("TC", "TFL", "TFC", "TFR", "TBL", "TBC", "TBR"),
)
AUX = "AUX"  # a channel that is for no speaker in particular
ACN = tuple(f"ACN{index}" for index in range(64))  # AmbiX, whose weights are SN3D
N3D = tuple(f"N3D{index}" for index in range(64))  # the same order, with N3D weights
FUMA = tuple("WXYZRSTUVKLMNOPQ")
A_FORMAT = ("FLU", "FRD", "BLD", "BRU")  # the capsules of a tetrahedral microphone
AMBISONIC = frozenset((*ACN, *N3D, *FUMA, *A_FORMAT))
CHANNELS = AMBISONIC | {*SPEAKERS, AUX}

MONO: Layout = ("FC",)
STEREO: Layout = ("FL", "FR")

_NAMED = {
    name: tuple(speakers.split())
    for name, speakers in {
        "mono": "FC",
        "stereo": "FL FR",
        "2.1": "FL FR LFE",
        "3.0": "FL FR FC",
        "3.1": "FL FR FC LFE",
        "quad": "FL FR BL BR",
        "4.0": "FL FR FC BC",
        "4.1": "FL FR FC LFE BC",
        "5.0": "FL FR FC BL BR",
        "5.0(side)": "FL FR FC SL SR",
        "5.1": "FL FR FC LFE BL BR",
        "5.1(side)": "FL FR FC LFE SL SR",
        "6.1": "FL FR FC LFE BC SL SR",
        "7.0": "FL FR FC BL BR SL SR",
        "7.1": "FL FR FC LFE BL BR SL SR",
        "7.1.4": "FL FR FC LFE BL BR SL SR TFL TFR TBL TBR",
        "a-format": " ".join(A_FORMAT),
    }.items()
}
_USUAL = ("mono", "stereo", "3.0", "quad", "5.0", "5.1", "6.1", "7.1")
_FUMA_SETS = {  # a .amb file's count of channels gives its orders, across and upwards
    len(names): tuple(names)
    for names in (
        *("WXY", "WXYZ", "WXYUV", "WXYZUV", "WXYUVPQ", "WXYZUVPQ"),
        *("WXYZRSTUV", "WXYZRSTUVPQ", FUMA),
    )
}
_OF_ANY_COUNT = ("ambix", "n3d", "fuma", "discrete")
NAMES = (*_NAMED, *_OF_ANY_COUNT)
_OTHER_NAMES = {
    "L": "FL",
    "R": "FR",
    "C": "FC",
    "S": "BC",
    "CS": "BC",
    "LS": "SL",
    "RS": "SR",
    "LSS": "SL",
    "RSS": "SR",
    "LRS": "BL",
    "RRS": "BR",
    "LC": "FLC",
    "RC": "FRC",
}


def usual(channels: int) -> Layout:
    """What so many channels are taken for, where nothing says."""
    return _NAMED[_USUAL[channels - 1]] if channels <= len(_USUAL) else (AUX,) * channels


def assumed(layout: Layout, channels: int) -> Layout:
    """For mixing. One channel is mono and two are stereo, whatever they were cut from."""
    return layout if layout and channels > 2 else usual(channels)


def is_ambisonic(layout: Layout) -> bool:
    return not AMBISONIC.isdisjoint(layout)


def from_mask(mask: int, channels: int) -> Layout:
    """Of a WAV's speaker mask, which may have too few bits or too many."""
    named = tuple(name for bit, name in enumerate(SPEAKERS) if mask >> bit & 1)
    return (*named, *(AUX,) * channels)[:channels] if named else ()


def mask_of(layout: Layout) -> int:
    """0 if no mask can say it."""
    mask = sum(1 << bit for bit, name in enumerate(SPEAKERS) if name in layout)
    return mask if from_mask(mask, len(layout)) == layout else 0


def wav_order(layout: Layout) -> list[int] | None:
    """The channels as WAV and sound cards order them, if they are speakers in another order."""
    if len(set(layout) & set(SPEAKERS)) < len(layout):
        return None
    order = sorted(range(len(layout)), key=lambda channel: SPEAKERS.index(layout[channel]))
    return None if order == sorted(order) else order


def name_of(layout: Layout) -> str:
    """What `layout_named` reads back."""
    fitting = (name for name in NAMES if layout_named(name, len(layout)) == layout)
    return next(fitting, ",".join(layout))


def is_layout_name(text: str) -> bool:
    return text.strip().lower() in NAMES or bool(_listed(text))


def layout_named(text: str, channels: int) -> Layout:
    """Of a name such as `5.1` or a list such as `L,C,R`. Empty if it isn't for so many channels."""
    name, is_full_sphere = text.strip().lower(), channels > 1 and math.sqrt(channels).is_integer()
    layout = {
        **_NAMED,
        "ambix": ACN[:channels] * is_full_sphere,
        "n3d": N3D[:channels] * is_full_sphere,
        "fuma": _FUMA_SETS.get(channels, ()),
        "discrete": (AUX,) * channels,
    }.get(name) or _listed(text)
    return layout if len(layout) == channels else ()


def misfit(text: str | None, channels: int) -> str | None:
    """In words that follow a file's name. One or two channels need no layout."""
    if text is None or channels <= 2 or layout_named(text, channels):
        return None
    return f"has {channels} channels, so it is not taken as {text}"


def _listed(text: str) -> Layout:
    names = tuple(re.split(r"[\s,+]+", text.strip().upper()))
    if "W" not in names:  # with it, L, R and S are FuMa's
        names = tuple(_OTHER_NAMES.get(name, name) for name in names)
    elif names == tuple("WYZX"):  # as recorders name AmbiX
        names = ACN[:4]
    placed = [name for name in names if name != AUX]
    return names if CHANNELS.issuperset(names) and len(set(placed)) == len(placed) else ()
