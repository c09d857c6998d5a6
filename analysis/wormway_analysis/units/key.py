"""The key: the major or minor profile that best fits the source's pitch classes."""

import numpy as np

from wormway_analysis.base.arrays import Float32s, Int32s, Int64s
from wormway_analysis.snapshot.unit_schema import NO_PITCH_CLASS, Key

# Krumhansl and Kessler's ratings of how well each degree fits a key, from the tonic up.
MAJOR = (6.35, 2.23, 3.48, 2.33, 4.38, 4.09, 2.52, 5.19, 2.39, 3.66, 2.29, 2.88)
MINOR = (6.33, 2.68, 3.52, 5.38, 2.60, 3.53, 2.54, 4.75, 3.98, 2.69, 3.34, 3.17)
# What a note adds to the classes above it. Without this, every long tonic would sound major.
OVERTONE_CLASSES = {0: 1.0, 7: 0.15, 4: 0.08}
BASS_WEIGHT = 0.5  # unlike the chroma, it holds no overtones
MIN_CORRELATION = 0.67
MIN_CONTRAST = 0.2  # the classes' deviation over their mean; any profile may fit a flat one
MIN_PITCHED_SHARE = 0.4  # of the time that the source sounds

_KEYS = np.array([np.roll(mode, tonic) for mode in (MAJOR, MINOR) for tonic in range(12)])
_PROFILES = sum(share * np.roll(_KEYS, step, axis=1) for step, share in OVERTONE_CLASSES.items())


def find_key(chroma: Float32s, bass: Int32s, lengths: Int64s) -> Key | None:
    """From each unit's chroma, bass and length. None for noise, drums or atonal music."""
    pitched = bass != NO_PITCH_CLASS
    if lengths[pitched].sum() <= MIN_PITCHED_SHARE * lengths[chroma.any(axis=1)].sum():
        return None
    classes = lengths[pitched] @ (chroma[pitched] + BASS_WEIGHT * np.eye(12)[bass[pitched]])
    if classes.std() <= MIN_CONTRAST * classes.mean():
        return None
    fits = np.corrcoef(classes, _PROFILES)[0, 1:]
    is_minor, tonic = divmod(int(fits.argmax()), 12)
    return Key(tonic, bool(is_minor)) if fits.max() >= MIN_CORRELATION else None
