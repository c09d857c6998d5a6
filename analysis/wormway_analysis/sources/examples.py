"""The sound that a search is to match."""

from wormway_analysis.audio.faults import UnreadableFile
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.base.progress import Progress
from wormway_analysis.likeness.signatures import signature
from wormway_analysis.pipeline.corpus import has_sound
from wormway_analysis.sources.listing import list_files
from wormway_analysis.sources.reading import read_file


def signature_of_file(_progress: Progress, path: str) -> Float32s:
    """Of all its sound, heard as a library's one-shot is."""
    from wormway_analysis.rhythm.one_shots import sound_in
    from wormway_analysis.units.framing import curve_hop
    from wormway_analysis.units.timbre import timbre_curves

    if list_files([path])[0].in_folder:
        raise UnreadableFile(path, "is a folder")
    own, faults = read_file(path, None, is_alone=False)
    for fault in faults:
        warn(f"{path} {fault}.")
    if not has_sound(own.audio):
        raise WormwayError(f"{path} is all silence. Give a recording with sound in it.")
    sound, rate = own.audio[:, slice(*sound_in(own.audio, own.sample_rate))].copy(), own.sample_rate
    return signature(timbre_curves(sound, rate, curve_hop(rate), lambda _done: None)["bark"])
