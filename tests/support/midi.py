"""MIDI for the tests: files, and messages given straight to an engine."""

import mido

from wormway.control.callers import Caller
from wormway.control.offline import take_commands
from wormway.features.midi.input import MidiInput
from wormway.rt.commands import NOW

TICKS_PER_SECOND = 9600  # at 120 bpm


def on(key, velocity=127, channel=1):
    return [0x8F + channel, key, velocity]


def off(key, channel=1):
    return [0x7F + channel, key, 64]


def cc(number, value, channel=1):
    return [0xAF + channel, number, value]


def bend(share, channel=1):
    return mido.Message("pitchwheel", channel=channel - 1, pitch=round(8191 * share)).bytes()


def write_midi(path, events):
    """Of seconds, each with a message or its bytes."""
    midi, last = mido.MidiFile(ticks_per_beat=TICKS_PER_SECOND // 2), 0
    track = midi.add_track()
    for seconds, given in sorted(events, key=lambda event: event[0]):
        message = mido.Message.from_bytes(given) if isinstance(given, list) else given
        track.append(message.copy(time=(tick := round(seconds * TICKS_PER_SECOND)) - last))
        last = tick
    midi.save(path)
    return path


class Controller:
    """Plugged into a `Rig`."""

    def __init__(self, rig, output=None, paths=Caller.paths):
        self._rig = rig
        self.input = MidiInput(rig.host, "Knobs", paths, output, output and output.pairs)

    def send(self, *messages):
        for message in messages:
            self.input.hear(message, NOW, self._rig.state.core.now)
            self._rig.host.pending.start()
        take_commands(self._rig.state)
