"""The engine's fixed sizes and addresses."""

QUANTUM = 64  # samples rendered at a time, whatever the device's block
MAX_STEMS = 8
MAX_PLAYERS = 16
MAX_VOICES = 64  # of one player
BUSES = 4
MAX_CHANNELS = 64
MAX_TRANSPOSE = 24  # semitones, either way
MAX_BLOCK = 65_536
LOWEST_RATE = 4_000
HIGHEST_RATE = 768_000
MAX_HINDSIGHT = 120  # seconds of the input that can be captured after the fact
MAX_SCHEDULED = 100_000  # messages that wait for their time
MAX_SECONDS = 7 * 86_400  # of a render

DEFAULT_OSC_PORT = 7477
LOOPBACK = "127.0.0.1"
