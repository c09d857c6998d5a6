"""The one clock of all players. Its beat is a quarter note, and beat 0 is the first sample.

A time is always worked out from the last change of tempo, never added up, so it can't drift.
"""

import math

from wormway.dsp.controls import Control
from wormway.native.compiler import kernel
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway.spec.parameters import AUTO, METER_RADIX

NO_STEP = -1
NO_LAUNCH, ON_THE_BEAT, ON_THE_BAR = range(3)
LATE = 4 * QUANTUM  # a step that is later than this was missed in a pause, and is let go
DEFAULT_BPM = 120.0

_ADRIFT = 0.25  # beats; any farther from a leader, and the clock leaps
_LEADERLESS = 32  # beats without a word from one
_QUICK_PULL, _STRONGEST_PULL = 0.5, 0.25  # beats in which a gap is closed; a share of the tempo


class Clock(Struct):
    sample_rate: float
    bpm: Control
    swing: Control
    meter: Control
    tempo: float = DEFAULT_BPM  # what `bpm` comes to
    numerator: int = 4
    denominator: int = 4
    anchor_time: int = 0  # of the last change of tempo
    anchor_beat: float = 0.0
    pull: float = 1.0  # on the tempo, to draw level with another clock
    pull_until: int = -(1 << 62)
    led_at: float = -math.inf  # the leader's latest word
    leaps: int = 0  # times that the count of beats has been set anew
    reset_at: int = -(1 << 62)  # the latest time that the user or a leader's start did so
    is_running: bool = True  # if not, it still counts, but its players rest
    launch: int = NO_LAUNCH  # what the commands of this quantum have waited for
    launch_time: int = 0
    used_at: int = -(1 << 62)  # the latest quantum in which a player kept to it


class Steps(Struct):
    """One mode's place on a grid of the clock."""

    per_beat: float = 0.0
    next: int = 0
    leaps: int = 0


@kernel
def keep_time(clock: Clock, now: int, source_bpm: float, source_beats_per_bar: int) -> None:
    """Follow the controls, or under `auto` a source; whose tempo is 0 if it has no beat."""
    clock.bpm.auto = source_bpm or DEFAULT_BPM
    tempo = steady_tempo(clock)
    if now < clock.pull_until:
        tempo *= clock.pull
    if tempo != clock.tempo:
        clock.anchor_time, clock.anchor_beat, clock.tempo = now, beat_at_time(clock, now), tempo
    meter = int(clock.meter.value)
    if meter == AUTO:
        meter = (source_beats_per_bar if source_bpm else 4) * METER_RADIX + 4
    old_bar = beats_in_bar(clock)
    clock.numerator, clock.denominator = meter // METER_RADIX, meter % METER_RADIX
    if clock.launch == ON_THE_BAR and beats_in_bar(clock) != old_bar:
        _meet_launch(clock)


@kernel
def steady_tempo(clock: Clock) -> float:
    """Without the pull towards a leader."""
    return clock.bpm.value if clock.bpm.value != AUTO else clock.bpm.auto


@kernel
def keep_to(clock: Clock, now: int, is_entering: bool) -> None:
    """A player on the clock calls this in each quantum.

    Under `auto` a launch may have waited for a source's own beat, so a clock that no one else keeps
    to is moved there.
    """
    is_free = clock.bpm.value == AUTO and clock.used_at < now - QUANTUM
    if is_entering and clock.launch != NO_LAUNCH and is_free:
        _meet_launch(clock)
    clock.used_at = now


@kernel
def _meet_launch(clock: Clock) -> None:
    """Count the beats anew, so that the launch is on a beat or a bar; but not against a leader."""
    span = beats_in_bar(clock) if clock.launch == ON_THE_BAR else 1.0
    beat = beat_at_time(clock, clock.launch_time)
    whole = round(beat / span) * span
    if abs(whole - beat) * beat_length(clock) > QUANTUM and not _is_led(clock, clock.launch_time):
        _leap(clock, clock.launch_time, whole)


@kernel
def _leap(clock: Clock, time: int, beat: float) -> None:
    clock.anchor_time, clock.anchor_beat = time, beat
    clock.leaps += 1


@kernel
def reset(clock: Clock, time: int, beat: float) -> None:
    _leap(clock, time, beat)
    clock.reset_at, clock.pull = time, 1.0


@kernel
def _is_led(clock: Clock, time: int) -> bool:
    return time <= clock.pull_until + _LEADERLESS * beat_length(clock)


@kernel
def beats_in_bar(clock: Clock) -> float:
    return clock.numerator * 4 / clock.denominator


@kernel
def follow_beat(clock: Clock, time: int, beat: float) -> None:
    """Another clock is at `beat` at this sample. A small gap is closed within a beat."""
    gap, span = beat - beat_at_time(clock, time), 60.0 * clock.sample_rate / clock.bpm.value
    if abs(gap) > _ADRIFT or not (_is_led(clock, time) or time < clock.reset_at + span):
        _leap(clock, time, beat)
        clock.tempo, gap = clock.bpm.value, 0.0
    is_frequent = time - clock.led_at < _QUICK_PULL * span
    beats = max(_QUICK_PULL if is_frequent else 1.0, abs(gap) / _STRONGEST_PULL)
    clock.pull, clock.pull_until, clock.led_at = 1.0 + gap / beats, time + int(beats * span), time


@kernel
def follow_source(clock: Clock, now: int, time: float, span: float, in_bar: int, bar: int) -> None:
    """A source has the beat `in_bar` of its `bar` at `time`, and the next one `span` later."""
    if time == clock.led_at or time + span / 2 < now:
        return
    cycle = bar if bar == beats_in_bar(clock) else 1
    beat = beat_at_time(clock, time)
    wanted = max(round((beat - in_bar) / cycle), -(in_bar // cycle)) * cycle + in_bar
    if abs(wanted - beat) > _ADRIFT or not _is_led(clock, now):
        _leap(clock, int(time), float(wanted))
    tempo = 60.0 * clock.sample_rate * (wanted + 1 - beat_at_time(clock, now)) / (time + span - now)
    clock.pull, clock.pull_until, clock.led_at = tempo / clock.bpm.auto, int(time + span), time


@kernel
def beat_length(clock: Clock) -> float:
    return 60.0 * clock.sample_rate / clock.tempo


@kernel
def beat_at_time(clock: Clock, time: float) -> float:
    return clock.anchor_beat + (time - clock.anchor_time) / beat_length(clock)


@kernel
def time_of_beat(clock: Clock, beat: float) -> float:
    return clock.anchor_time + (beat - clock.anchor_beat) * beat_length(clock)


@kernel
def time_of_step(clock: Clock, step: int, per_beat: float) -> float:
    """Swing bends time within each whole beat of the bar, so all grids swing together."""
    beat, bar = step / per_beat, beats_in_bar(clock)
    in_bar = beat % bar
    phase = in_bar % 1.0 if in_bar < math.floor(bar) else 0.0
    return time_of_beat(clock, beat + clock.swing.value / 2 * min(phase, 1.0 - phase))


@kernel
def earliest_onset(now: int, notice: float, is_entering: bool) -> float:
    """Any sooner one has been struck already, unless the player was silent or has withdrawn it."""
    return now - 1.0 if is_entering else now + notice  # a command's time is rounded to a sample


@kernel
def take_step(
    steps: Steps, clock: Clock, now: int, per_beat: float, notice: float, is_entering: bool
) -> int:
    """The step that is to be prepared in this quantum, `notice` samples ahead; or NO_STEP."""
    keep_to(clock, now, is_entering)
    is_lost = is_entering or time_of_step(clock, steps.next, per_beat) < now - LATE
    if per_beat != steps.per_beat or steps.leaps != clock.leaps or is_lost:
        earliest = earliest_onset(now, notice, is_entering)
        unswung = math.ceil(beat_at_time(clock, earliest) * per_beat)
        steps.next = unswung + 1
        for step in range(max(unswung - math.ceil(per_beat / 4) - 1, 0), unswung + 1):
            if time_of_step(clock, step, per_beat) >= earliest:
                steps.next = min(steps.next, step)
        steps.per_beat, steps.leaps = per_beat, clock.leaps
    if time_of_step(clock, steps.next, per_beat) - notice >= now + QUANTUM:
        return NO_STEP
    steps.next += 1
    return steps.next - 1
