"""Notes: voices that sound one stretch, each with its own envelope, pitch, pace and pan.

Most are struck and left to themselves. A held one is steered by its mode, quantum by quantum.
"""

import math

import numpy as np

from wormway.dsp.blending import blend_taps, rise
from wormway.dsp.controls import ease_twice
from wormway.dsp.mixer import Routing
from wormway.dsp.panning import pan_gain
from wormway.dsp.stretch import keep_up
from wormway.dsp.vectors import add_ramped
from wormway.dsp.voices import Voice, VoiceBank, add_tap, new_voice, newest_tap
from wormway.native.buffers import silence
from wormway.native.compiler import inner_loop, kernel
from wormway.native.hints import Vector
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway_analysis.base.arrays import Float32s

NO_NOTE = -1
LEAD_IN_SECONDS = 0.004  # a note fades in before its onset, so that its attack is whole

_CUT_SECONDS = 0.004


class Shape(Struct):
    """A note as a mode asks for it. Times are output samples, counted from its onset."""

    place: float = 0.0  # of the source, at the onset
    limit: float = 0.0  # of the source: the note is over before it reads this far
    delay: float = 0.0  # of the onset, from the start of this quantum
    lead_in: float = 0.0  # the fade in begins this long before the onset
    fade_in: float = 1.0
    length: float = 1.0
    fade_out: float = 1.0  # ends with the note
    rate: float = 1.0
    speed: float = 1.0
    gain: float = 1.0
    pan: float = 0.0
    is_whole: bool = False  # a file from its attack to its end, which needs no fades and is not cut
    key: int = 0  # the MIDI note that stands for it


class Note(Struct):
    voice: Voice
    gains: Vector[np.float64]  # for each of the device's channels
    eased_gains: Vector[np.float64]  # the first stage of `ease_twice`
    wanted_gains: Vector[np.float64]
    rate: float = 1.0
    speed: float = 1.0
    limit: float = 0.0
    age: float = 0.0  # output samples since the fade in began
    onset: float = 0.0  # as an age
    fade_in: float = 1.0
    length: float = 0.0  # from then
    cut: float = math.inf  # the age at which it ends instead: at its limit, or stolen
    cut_fade: float = 1.0
    fade_out: float = 1.0


class Notes(Struct):
    """Their voice bank's `out` has the source's channels once for each of the device's."""

    notes: list[Note]
    routing: Routing
    shape: Shape  # of the next one
    envelope: Vector[np.float32]
    pan: float = 0.0  # the player's own
    focus: float = 0.0
    sounding: int = 0


def new_notes(count: int, routing: Routing) -> Notes:
    outputs, channels = routing.weights.shape
    gains = np.full((count, 3, outputs), 0.0)
    notes = [Note(new_voice(channels), now, eased, wanted) for now, eased, wanted in gains]
    return Notes(notes, routing, Shape(), silence(QUANTUM))


@kernel
def free_note(notes: Notes) -> int:
    """The index of the note that `begin_note` would take, or NO_NOTE."""
    for index in range(len(notes.notes)):
        if notes.notes[index].voice.tap_count == 0:
            return index
    return NO_NOTE


@kernel
def begin_note(notes: Notes) -> bool:
    """Sound `notes.shape`, if there is a voice for it."""
    shape, index = notes.shape, free_note(notes)
    if index == NO_NOTE:
        return False
    note = notes.notes[index]
    note.rate, note.speed, note.limit = shape.rate, shape.speed, shape.limit
    note.age, note.length = shape.lead_in - shape.delay, shape.lead_in + shape.length
    note.fade_in, note.fade_out = max(shape.fade_in, 1.0), max(shape.fade_out, 1.0)
    note.cut, note.onset = math.inf, shape.lead_in
    _aim(notes, note, shape.gain, shape.pan)
    for output in range(len(note.gains)):
        note.gains[output] = note.eased_gains[output] = note.wanted_gains[output]
    note.voice.place = shape.place - shape.delay * shape.speed
    add_tap(note.voice, float(round(shape.place - shape.delay * shape.rate)), 0.0, 0.0)
    notes.sounding += 1
    return True


@kernel
def hold_note(notes: Notes, note: Note, gain: float, rate: float) -> None:
    """Keep it for one more quantum, unstretched, easing to this gain and the player's pan.

    It fades out once it is no longer held, so none outlasts its mode.
    """
    note.length = note.age + QUANTUM + note.fade_out
    note.rate = note.speed = rate
    _aim(notes, note, gain, 0.0)


@kernel
def _aim(notes: Notes, note: Note, gain: float, pan: float) -> None:
    routing, pan = notes.routing, min(max(notes.pan + pan, -1.0), 1.0)
    for output in range(len(note.gains)):
        share = pan_gain(routing.sides[output], routing.spacing, pan, notes.focus)
        note.wanted_gains[output] = gain * share


@kernel
def lasting_past(notes: Notes, delay: float) -> int:
    """How many will still be sounding in so many output samples."""
    count = 0
    for note in notes.notes:
        count += note.voice.tap_count > 0 and note.length - note.age > delay + 1
    return count


@kernel
def steal_note(notes: Notes, delay: float, fade: float) -> None:
    """Fade out the oldest of those that would outlast that fade, which begins after `delay`."""
    oldest, age = NO_NOTE, -math.inf
    for index in range(len(notes.notes)):
        note = notes.notes[index]
        if (
            note.voice.tap_count > 0
            and note.length - note.age > delay + fade + 1
            and note.age > age
        ):
            oldest, age = index, note.age
    if oldest != NO_NOTE:
        notes.notes[oldest].length, notes.notes[oldest].fade_out = age + delay + fade, fade


@kernel
def cut_note(note: Note, fade: float) -> None:
    """Fade it out from now, on top of its own envelope; unless it has been cut already."""
    if note.cut == math.inf:
        note.cut, note.cut_fade = max(note.age, 0.0) + fade, fade


@kernel
def withdraw_notes(notes: Notes) -> bool:
    """Fade out those that were struck ahead, and whose onset is still to come. Were there any?"""
    were_any = False
    for note in notes.notes:
        if note.voice.tap_count > 0 and note.age <= note.onset + 1:
            note.fade_out, were_any = max(note.onset - note.age, QUANTUM), True
            note.length = note.age + note.fade_out
    return were_any


@kernel
def end_notes(notes: Notes) -> None:
    """At once, so only while they can't be heard."""
    for note in notes.notes:
        note.voice.tap_count = 0
    notes.sounding = 0


@kernel
def sound_notes(notes: Notes, bank: VoiceBank) -> None:
    """Sound one quantum of every note."""
    rate, speed, channels = bank.rate, bank.speed, len(bank.blend)
    cut_fade = _CUT_SECONDS * bank.source.sample_rate
    for note in notes.notes:
        voice = note.voice
        if voice.tap_count == 0:
            continue
        bank.rate, bank.speed = note.rate, note.speed
        if note.age > 0:
            keep_up(bank, voice, note.limit)
        _keep_to_limit(note, cut_fade)
        blend_taps(bank, voice)
        _shape(notes, note, bank)
        for output in range(len(note.gains)):
            before, wanted = note.gains[output], note.wanted_gains[output]
            eased, gain = ease_twice(note.eased_gains[output], before, wanted, bank.ease_rate)
            note.eased_gains[output], note.gains[output] = eased, gain
            for channel in range(channels if before != 0.0 or gain != 0.0 else 0):
                add_ramped(bank.out[output * channels + channel], bank.blend[channel], before, gain)
        voice.place += QUANTUM * note.speed
        note.age += QUANTUM
        if note.age >= min(note.length, note.cut):
            voice.tap_count = 0
            notes.sounding -= 1
    bank.rate, bank.speed = rate, speed


@kernel
def _keep_to_limit(note: Note, cut_fade: float) -> None:
    """A stretched voice strays from its place, and must not reach the next unit's attack."""
    left = (note.limit - newest_tap(note.voice).place) / note.rate
    if note.cut == math.inf and left < min(cut_fade + QUANTUM, note.length - note.age - 1):
        note.cut, note.cut_fade = note.age + max(left, cut_fade), cut_fade


@kernel
def _shape(notes: Notes, note: Note, bank: VoiceBank) -> None:
    for edge, fade, direction in (
        (note.age, note.fade_in, 1.0),
        (note.length - note.age, note.fade_out, -1.0),
        (note.cut - note.age, note.cut_fade, -1.0),
    ):
        if min(edge, edge + direction * QUANTUM) < fade:
            rise(notes.envelope, edge / fade, direction / fade)
            for channel in range(len(bank.blend)):
                _scale(bank.blend[channel], notes.envelope)


@inner_loop
def _scale(samples: Float32s, gains: Float32s) -> None:
    for i in range(QUANTUM):
        samples[i] *= gains[i]
