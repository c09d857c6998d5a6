"""The parameters that belong to no mode. A mode declares its own in its file."""

from dataclasses import replace

from wormway.spec.limits import (
    BUSES,
    MAX_CHANNELS,
    MAX_PLAYERS,
    MAX_STEMS,
    MAX_TRANSPOSE,
    MAX_VOICES,
)
from wormway.spec.pairs import Pairs
from wormway.spec.parameters import (
    NOTE_NAMES,
    Choice,
    Number,
    Numbers,
    Sound,
    SoundFile,
    Switch,
    TimeSignature,
    Whole,
)

MUTE_DB = -120.0

PLAY = Switch(name="play", default=1, help="1 plays; 0 fades out and pauses")
GAIN = Number(name="gain", default=0.0, low=MUTE_DB, high=24, unit="dB", help="the player's level")
MUTE = Switch(name="mute", default=0, help="1 silences the player, which keeps its place")
SOLO = Switch(name="solo", default=0, help="1 silences the players that are not solo")
PAN = Number(name="pan", default=0.0, low=-1, high=1, help="position across the player's outputs")
FOCUS = Number(
    name="focus",
    default=0.0,
    low=0,
    high=1,
    help="narrows the pan; at 1, to two neighbouring speakers",
)
OUTPUT = Numbers(
    name="output", low=1, high=MAX_CHANNELS, help="the output channels that the player uses"
)
SENDS = tuple(
    Number(
        name=f"send{bus + 1}", default=float(bus == 0), low=0, high=1, help="send level to this bus"
    )
    for bus in range(BUSES)
)
TRANSPOSE = Number(
    name="transpose",
    default=0.0,
    low=-MAX_TRANSPOSE,
    high=MAX_TRANSPOSE,
    unit="semitones",
    smoothing=0.05,
    help="pitch shift, without a change of speed",
)
SPEED = Number(
    name="speed",
    default=1.0,
    low=0.1,
    high=4,
    smoothing=0.05,
    help="playback speed, without a change of pitch",
)
ALIGN = Switch(name="align", default=1, help="matches waveform and loudness at each crossfade")
HOLD = Switch(name="hold", default=0, help="1 keeps the player in the section where it is")
MIDI_CHANNEL = Whole(
    name="midi_channel",
    default="all",
    low=1,
    high=16,
    words={"all": "all"},
    help="the MIDI channel that the player hears, and sends on; all sends on 1",
)
SEND_NOTES = Switch(name="send_notes", default=0, help="1 sends each unit as a MIDI note")

CAPTURE = Switch(name="capture", default=0, is_of_the_host=True, help="1 captures the live input")
CAPTURE_WINDOW = Number(
    name="capture/window",
    default=300.0,
    low=0.5,
    high=3600,
    unit="s",
    is_of_the_host=True,
    help="how much of the latest captured audio is kept",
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
    help="the input channels to capture",
)
OVERDUB = Switch(
    name="capture/overdub", default=0, is_of_the_host=True, help="1 lays the input over the loop"
)
OF_A_CAPTURE = (CAPTURE_WINDOW, CAPTURE_ADD, CAPTURE_CHANNELS)

AVOID = Pairs(
    name="avoid",
    usage="START END",
    are_spans=True,
    rebuilds=True,
    help="regions of the source that are never played",
)
BANNED = Pairs(name="banned", usage="FROM TO", rebuilds=True, help="jumps that are never made")
CURATION = (AVOID, BANNED)

_STEMS = [f"stem{number + 1}" for number in range(MAX_STEMS)]
STEM_FILES = tuple(
    SoundFile(
        name=f"{stem}/file", default="auto", rebuilds=True, help="one part of the source's mix"
    )
    for stem in _STEMS
)
STEM_GAINS = tuple(replace(GAIN, name=f"{stem}/gain", help="the stem's level") for stem in _STEMS)
STEM_OUTPUTS = tuple(
    replace(OUTPUT, name=f"{stem}/output", help="the stem's output channels; all is the player's")
    for stem in _STEMS
)
OUTPUTS = (OUTPUT, *STEM_OUTPUTS)
GUIDE = SoundFile(
    name="guide",
    default="auto",
    rebuilds=True,
    help="audio or MIDI that was played along with the source, for follow to listen for",
)
OF_A_RECORDING = (*CURATION, *STEM_FILES, GUIDE)

OF_EVERY_PLAYER = (
    *(PLAY, GAIN, MUTE, SOLO, PAN, FOCUS, OUTPUT, TRANSPOSE, SPEED, ALIGN, HOLD, *SENDS),
    *(MIDI_CHANNEL, SEND_NOTES, CAPTURE, OVERDUB, *OF_A_CAPTURE, *CURATION, *STEM_FILES),
    *(*STEM_GAINS, *STEM_OUTPUTS),
)

MASTER_GAIN = Number(
    name="master/gain", default=0.0, low=MUTE_DB, high=24, unit="dB", help="level of the whole mix"
)

VOICE_CAP = Whole(
    name="master/max_voices",
    default=256,
    low=1,
    high=MAX_PLAYERS * MAX_VOICES,
    help="voice limit for all players together; each player keeps one voice",
)

BPM = Number(
    name="clock/bpm",
    default="auto",
    low=20,
    high=999,
    words={"auto": "auto"},
    help="tempo in quarter notes a minute; auto follows the source",
)
METER = TimeSignature(
    name="clock/meter", default="auto", help="time signature; auto follows the source"
)
SWING = Number(
    name="clock/swing",
    default=0.0,
    low=0,
    high=1,
    smoothing=0.5,
    help="delays the off-beat eighth; 0.67 makes triplets",
)
CLOCK_SOURCE = Choice(
    name="clock/source",
    default="internal",
    options=("internal", "osc", "midi", "link", "input"),
    is_of_the_host=True,
    help="the leader that the clock follows",
)
CLOCK_OUT = Switch(name="clock/midi_out", default=1, help="1 sends MIDI clock to the MIDI outputs")
OF_THE_SETUP = (CLOCK_SOURCE, CLOCK_OUT)  # a preset that leaves one out leaves it alone

OF_THE_ENGINE = (MASTER_GAIN, VOICE_CAP, BPM, METER, SWING, *OF_THE_SETUP)

# Modes of every kind may list these.
START = Number(
    name="start", default=0.0, low=0, high=1, help="start position, as a fraction of the source"
)
END = Number(
    name="end",
    default=1.0,
    low=0,
    high=1,
    help="end of the loop or range, as a fraction of the source",
)
X = Number(name="x", default=0.5, low=0, high=1, help="horizontal position on the mode's XY pad")
Y = Number(name="y", default=0.5, low=0, high=1, help="vertical position on the mode's XY pad")
KEY = Whole(
    name="key",
    default="auto",
    low=0,
    high=11,
    words={"auto": "auto", **NOTE_NAMES},
    summary="a note, or 0 for C to 11; or auto",
    rebuilds=True,
    help="transposes from the source's key to this tonic",
)
BEND_RANGE = Number(
    name="bend_range",
    default=2.0,
    low=0,
    high=96,
    unit="semitones",
    is_of_the_host=True,
    help="reach of a MIDI pitch bend, unless the controller sets its own",
)
TARGET = Sound(
    name="target",
    default="auto",
    rebuilds=True,
    help="what to listen to; auto is the input, or else the source (mosaic) or MIDI (follow)",
)
SHIFT_RANGE = Number(
    name="shift_range",
    default="auto",
    low=0,
    high=MAX_TRANSPOSE,
    unit="semitones",
    words={"auto": "auto"},
    help="how far to transpose for a fit, up or down; auto is 12 in mosaic, and 6 in follow",
)

# A mode that lists one of these lets it change how its voices are sounded.
BELL = Switch(name="bell", default=0, rebuilds=True, help="gives each unit a bell-shaped envelope")
SYNC = Switch(name="sync", default=0, rebuilds=True, help="time-stretches the source to the clock")
REACTIVE = "reactive"
RESPONSE = Choice(
    name="response",
    default="continuous",
    options=("continuous", REACTIVE),
    rebuilds=True,
    help="whether it keeps playing, or answers each attack",
)
REBUILD_PHASE = Switch(
    name="rebuild_phase",
    default=0,
    rebuilds=True,
    help="resynthesises the phase (RTPGHI), which is smoother on tones",
)
