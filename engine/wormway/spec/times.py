"""Times as editors type them: seconds, 1:23.5, or timecode."""

import re

from wormway.spec import values
from wormway.spec.limits import MAX_SECONDS
from wormway_analysis.base.errors import WormwayError

_CLOCK = re.compile(r"(?:(\d{1,4}):(?=[0-5]?\d:))?(\d{1,6}):([0-5]?\d(?:\.\d*)?)")
_TIMECODE = re.compile(r"(\d{1,3})[:;]([0-5]\d)[:;]([0-5]\d)([:;])(\d{2,3})")
_DROPPED = {30: 2, 60: 4}  # frame numbers in each minute but every tenth


def frame_rate(given: object) -> float | None:
    """23.976 and its like stand for 1000 frames in the time of 1001."""
    if given is None:
        return None
    rate = values.number("the frame rate", given, 1, 1000)
    slowed = round(rate) * 1000 / 1001
    return slowed if rate % 1 and abs(rate - slowed) < 0.01 else rate


def seconds(
    name: str, given: object, fps: float | None = None, span: tuple[float, float] = (0, MAX_SECONDS)
) -> float:
    text = given.strip() if isinstance(given, str) else ""
    if found := _CLOCK.fullmatch(text):
        given = int(found[1] or 0) * 3600 + int(found[2]) * 60 + float(found[3])
    elif found := _TIMECODE.fullmatch(text):
        if fps is None:
            raise WormwayError(f"{name}, {text}, is timecode; give its frame rate with --fps")
        minutes, frame, whole = int(found[1]) * 60 + int(found[2]), int(found[5]), round(fps)
        if frame >= whole:
            raise WormwayError(
                f"{name}, {text}, has a frame past the last of a second, {whole - 1}"
            )
        dropped = _DROPPED.get(whole, 0) * (found[4] == ";" and fps != whole)
        frames = (minutes * 60 + int(found[3])) * whole + frame
        given = (frames - dropped * (minutes - minutes // 10)) / fps
    elif ":" in text:
        raise WormwayError(
            f"{name} must be seconds, a time such as 1:23.5, or timecode such as 00:01:23:12, "
            f"not {values.shown(text)}"
        )
    return values.number(name, given, *span, "s")
