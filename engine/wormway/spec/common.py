"""The parameters that belong to no mode. A mode declares its own in its file."""

from wormway.spec.limits import BUSES, MAX_CHANNELS, MAX_PLAYERS, MAX_TRANSPOSE, MAX_VOICES
from wormway.spec.pairs import Pairs
from wormway.spec.parameters import NOTE_NAMES, Number, Numbers, Sound, Switch, TimeSignature, Whole

MUTE_DB = -120.0

PLAY = Switch(name="play", default=1, help="0 fades out and holds the place")
GAIN = Number(name="gain", default=0.0, low=MUTE_DB, high=24, unit="dB", help="level")
PAN = Number(name="pan", default=0.0, low=-1, high=1, help="place along the player's outputs")
FOCUS = Number(name="focus", default=0.0, low=0, high=1, help="1 pans between two speakers at most")
OUTPUT = Numbers(name="output", low=1, high=MAX_CHANNELS, help="the device's channels to play on")
SENDS = tuple(
    Number(name=f"send{bus + 1}", default=float(bus == 0), low=0, high=1, help="level on that bus")
    for bus in range(BUSES)
)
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

CAPTURE = Switch(name="capture", default=0, is_of_the_host=True, help="1 samples the input")
CAPTURE_WINDOW = Number(
    name="capture/window",
    default=300.0,
    low=0.5,
    high=3600,
    unit="s",
    is_of_the_host=True,
    help="how much of the capture is kept; the oldest goes first",
)
CAPTURE_ADD = Switch(
    name="capture/add",
    default=0,
    is_of_the_host=True,
    help="1 adds the capture to the loaded source; 0 plays it alone",
)
CAPTURE_CHANNELS = Numbers(
    name="capture/channels",
    low=1,
    high=MAX_CHANNELS,
    is_of_the_host=True,
    help="which of the inputs are captured",
)
OF_A_CAPTURE = (CAPTURE_WINDOW, CAPTURE_ADD, CAPTURE_CHANNELS)

AVOID = Pairs(
    name="avoid",
    usage="START END",
    are_spans=True,
    rebuilds=True,
    help="stretches of the source that never sound",
)
BANNED = Pairs(name="banned", usage="FROM TO", rebuilds=True, help="jumps that are never made")
OF_A_RECORDING = (AVOID, BANNED)

OF_EVERY_PLAYER = (
    *(PLAY, GAIN, PAN, FOCUS, OUTPUT, TRANSPOSE, SPEED, ALIGN),
    *(*SENDS, CAPTURE, *OF_A_CAPTURE, *OF_A_RECORDING),
)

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

BPM = Number(
    name="clock/bpm",
    default="auto",
    low=20,
    high=999,
    words={"auto": "auto"},
    help="quarter notes a minute; auto follows the source",
)
METER = TimeSignature(name="clock/meter", default="auto", help="auto follows the source")
SWING = Number(
    name="clock/swing",
    default=0.0,
    low=0,
    high=1,
    smoothing=0.5,
    help="delays the off-beat eighth; 0.67 makes triplets",
)

OF_THE_ENGINE = (MASTER_GAIN, VOICE_CAP, BPM, METER, SWING)

# Modes of every kind may list these.
START = Number(name="start", default=0.0, low=0, high=1, help="a place, as a share of the source")
END = Number(name="end", default=1.0, low=0, high=1, help="where the loop or the range ends")
X = Number(name="x", default=0.5, low=0, high=1, help="across the mode's square")
Y = Number(name="y", default=0.5, low=0, high=1, help="up the mode's square")
KEY = Whole(
    name="key",
    default="auto",
    low=0,
    high=11,
    words={"auto": "auto", **NOTE_NAMES},
    summary="a note, or 0 for C to 11; or auto",
    rebuilds=True,
    help="the tonic to transpose to, from the source's own",
)
TARGET = Sound(
    name="target",
    default="auto",
    rebuilds=True,
    help="what to imitate; auto is the input, or without one the source itself",
)

# A mode that lists one of these lets it change how its voices are sounded.
BELL = Switch(name="bell", default=0, rebuilds=True, help="give each unit a bell envelope")
SYNC = Switch(name="sync", default=0, rebuilds=True, help="stretch the units to the clock")
REBUILD_PHASE = Switch(
    name="rebuild_phase",
    default=0,
    rebuilds=True,
    help="synthesise the phase (RTPGHI): smoother on tones",
)
