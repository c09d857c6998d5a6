"""The parameters that belong to no mode. A mode declares its own in its file."""

from wormway.spec.limits import MAX_PLAYERS, MAX_TRANSPOSE, MAX_VOICES
from wormway.spec.parameters import Channels, Number, Switch, Whole

MUTE_DB = -120.0

PLAY = Switch(name="play", default=1, help="0 fades out and holds the place")
GAIN = Number(name="gain", default=0.0, low=MUTE_DB, high=24, unit="dB", help="level")
PAN = Number(name="pan", default=0.0, low=-1, high=1, help="balance across the player's outputs")
OUTPUT = Channels(name="output", default="all", help="the device's channels to play on")
TRANSPOSE = Number(
    name="transpose",
    default=0.0,
    low=-MAX_TRANSPOSE,
    high=MAX_TRANSPOSE,
    unit="semitones",
    smoothing=0.05,
    help="pitch, whatever the speed",
)
SPEED = Number(
    name="speed", default=1.0, low=0.1, high=4, smoothing=0.05, help="pace, whatever the pitch"
)
ALIGN = Switch(name="align", default=1, help="match the waveform and loudness at each seam")

OF_EVERY_PLAYER = (PLAY, GAIN, PAN, OUTPUT, TRANSPOSE, SPEED, ALIGN)

MASTER_GAIN = Number(
    name="master/gain", default=0.0, low=MUTE_DB, high=24, unit="dB", help="level of the whole mix"
)

VOICE_CAP = Whole(
    name="master/max_voices",
    default=256,
    low=1,
    high=MAX_PLAYERS * MAX_VOICES,
    help="the most voices of all players together; each player keeps one",
)

OF_THE_ENGINE = (MASTER_GAIN, VOICE_CAP)

# Modes of every kind may list these.
START = Number(name="start", default=0.0, low=0, high=1, help="a place, as a share of the source")
END = Number(name="end", default=1.0, low=0, high=1, help="where the loop or the range ends")
REBUILD_PHASE = Switch(
    name="rebuild_phase",
    default=0,
    rebuilds=True,
    help="synthesise the phase (RTPGHI): smoother on tones",
)
"""A mode that lists this one lets its voices be sounded from magnitudes alone."""
