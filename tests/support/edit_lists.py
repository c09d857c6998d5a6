"""Audio made from an edit list alone, as an editor's program would."""

from urllib.parse import urlparse
from urllib.request import url2pathname

import numpy as np
import soundfile


def rebuilt(path):
    """Of an OpenTimelineIO file's first track; and which of its samples are outside its fades."""
    import opentimelineio as otio

    track = otio.adapters.read_from_file(str(path)).tracks[0]
    rate = track.duration().rate
    length, audio, files = round(track.duration().value), None, {}
    is_plain = np.ones(length, bool)
    for item in track:
        span = track.range_of_child(item)
        first, end = (
            round(t.value_rescaled_to(rate)) for t in (span.start_time, span.end_time_exclusive())
        )
        if isinstance(item, otio.schema.Transition):
            is_plain[first:end] = False
        elif isinstance(item, otio.schema.Clip):
            name = url2pathname(urlparse(item.media_reference.target_url).path)
            if name not in files:
                files[name] = soundfile.read(name, always_2d=True)[0]
            audio = np.zeros((length, files[name].shape[1])) if audio is None else audio
            audio[first:end] = files[name][round(item.source_range.start_time.value) :][
                : end - first
            ]
    return audio, is_plain
