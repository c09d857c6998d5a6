"""Real recordings, which live beside the project and may be missing."""

import pytest

from tests.support.paths import ROOT

SHARED = ROOT.parent / "shared"

RECORDINGS = [
    "bees.flac",
    "birds.ogg",
    "breakbeat.flac",
    "celesta.ogg",
    "compus.flac",
    "fire.ogg",
    "garzul.flac",
    "glass.flac",
    "industrial.flac",
    "rain.flac",
    "song.ogg",
    "speech.ogg",
    "tabla.flac",
    "trumpet.ogg",
    "voice.wav",
]


def shared(relative):
    """The path of a shared file. Skips the test where there is none."""
    path = SHARED / relative
    if not path.exists():
        pytest.skip(f"needs ../shared/{relative}")
    return path
