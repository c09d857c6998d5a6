"""Sounding voices from the magnitudes of the frames that they land on, with a new phase."""

import math

import numpy as np

from wormway.dsp.approximations import cosine_and_sine
from wormway.dsp.blending import mix_in
from wormway.dsp.fft import Fft, forward, inverse, new_fft
from wormway.dsp.resampler import read
from wormway.dsp.rtpghi import Rtpghi, new_rtpghi, push_frame
from wormway.dsp.source import Source
from wormway.dsp.vectors import ONE, ZERO, add_ramped, clear, copy
from wormway.dsp.voices import Voice, VoiceBank, newest_tap
from wormway.native.buffers import silence
from wormway.native.compiler import inner_loop, kernel
from wormway.native.hints import FixedVector, Matrix, Vector
from wormway.native.instructions import square_root
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway_analysis.base.arrays import Float32s

_MOST_OVERLAP = 8
_FAINT = np.float32(1e-30)


class Track(Struct):
    """One voice's share. Spectra have a real and an imaginary row for each channel."""

    rtpghi: Rtpghi
    spectra: Matrix[np.float32]  # the frame that waits for its phase
    next_spectra: Matrix[np.float32]
    overlap: Matrix[np.float32]  # (channels, size): a ring that frames are added into
    is_clear: bool = True


class Resynthesis(Struct):
    tracks: list[Track]
    fft: Fft
    window: FixedVector[np.float32]
    synthesis_window: FixedVector[np.float32]
    frames: Matrix[np.float32]  # one for each channel
    turns: Matrix[np.float32]  # for each bin, as a real and an imaginary row
    powers: Vector[np.float32]
    hop: int
    time: int  # output samples


def new_resynthesis(source: Source, voices: int, stagger: int) -> Resynthesis:
    """Players with different values of `stagger` work in different quanta."""
    size = max(2 ** round(math.log2(source.window)), 4 * QUANTUM)
    hop = min(max(2 ** round(math.log2(source.hop)), size // _MOST_OVERLAP, QUANTUM), size // 4)
    channels, bins = len(source.audio), size // 2 + 1
    window = np.hanning(size + 1)[:-1].astype(np.float32)

    work = new_rtpghi(size, hop).work

    def new_track() -> Track:
        spectra, next_spectra = silence(2 * channels, bins), silence(2 * channels, bins)
        return Track(new_rtpghi(size, hop, work), spectra, next_spectra, silence(channels, size))

    return Resynthesis(
        [new_track() for _ in range(voices)],
        new_fft(size),
        window,
        window * np.float32(hop / np.sum(window**2)),
        frames=silence(channels, size),
        turns=silence(2, bins),
        powers=silence(bins),
        hop=hop,
        time=stagger * QUANTUM,
    )


@kernel
def sound_magnitudes(state: Resynthesis, bank: VoiceBank) -> None:
    """Sound one quantum of every voice. The voices take turns at making their next frame."""
    cursor = state.time % len(state.window)
    for index in range(len(bank.voices)):
        voice, track = bank.voices[index], state.tracks[index]
        if voice.tap_count == 0:
            _forget(track)
            continue
        if (state.time + index * QUANTUM) % state.hop == 0:
            _analyse(state, bank, voice, track.next_spectra)
            push_frame(track.rtpghi, state.powers)
            _turn_to_phases(track, state.turns, bank.source.polarity)
            _overlap_add(state, track, cursor)
            track.spectra, track.next_spectra = track.next_spectra, track.spectra
            track.is_clear = False
        for channel in range(len(bank.blend)):
            due = track.overlap[channel, cursor : cursor + QUANTUM]
            copy(bank.blend[channel], due)
            clear(due)
        mix_in(bank, voice)
        newest_tap(voice).place = voice.place  # for whatever goes on from here
    state.time += QUANTUM


@kernel
def _analyse(state: Resynthesis, bank: VoiceBank, voice: Voice, spectra: Float32s) -> None:
    size, frames, sound = len(state.window), state.frames, bank.source.sound
    first = round(voice.landing) - size / 2 * bank.rate
    if bank.rate == 1.0 and 0 <= first <= sound.shape[1] - size:
        for channel in range(len(frames)):
            _multiply(frames[channel], sound[channel, int(first) :], state.window)
    else:
        for at in range(0, size, QUANTUM):
            read(bank.resampler, bank.source, first + at * bank.rate, bank.rate, bank.blend)
            for channel in range(len(frames)):
                _multiply(
                    frames[channel, at : at + QUANTUM], bank.blend[channel], state.window[at:]
                )
    clear(state.powers)
    for channel in range(len(frames)):
        real, imaginary = spectra[2 * channel], spectra[2 * channel + 1]
        forward(state.fft, frames[channel], real, imaginary)
        _add_powers(state.powers, real, imaginary)


@kernel
def _turn_to_phases(track: Track, turns: Float32s, polarity: Float32s) -> None:
    """Turn each bin of all channels by one angle, so that what lies between them is kept."""
    spectra = track.spectra
    for part in range(2):
        clear(turns[part])
        for channel in range(len(polarity)):
            add_ramped(
                turns[part], spectra[2 * channel + part], polarity[channel], polarity[channel]
            )
    _find_turns(turns[0], turns[1], track.rtpghi.phases)
    for channel in range(len(polarity)):
        _turn(spectra[2 * channel], spectra[2 * channel + 1], turns[0], turns[1])


@inner_loop
def _find_turns(xs: Float32s, ys: Float32s, phases: Float32s) -> None:
    """From the sum of the channels, to what gives it these phases."""
    for k in range(len(phases)):
        x, y = xs[k], ys[k]
        power, sign = x * x + y * y, np.float32(np.int32(1 - 2 * (k & 1)))
        scale = sign / square_root(power)  # the sign moves time 0 from the centre to the start
        cosine, sine = cosine_and_sine(phases[k])
        xs[k] = (cosine * x + sine * y) * scale if power > _FAINT else ONE
        ys[k] = (sine * x - cosine * y) * scale if power > _FAINT else ZERO


@inner_loop
def _turn(real: Float32s, imaginary: Float32s, xs: Float32s, ys: Float32s) -> None:
    for k in range(len(real)):
        x, y = real[k], imaginary[k]
        real[k], imaginary[k] = x * xs[k] - y * ys[k], x * ys[k] + y * xs[k]


@inner_loop
def _add_powers(powers: Float32s, real: Float32s, imaginary: Float32s) -> None:
    for k in range(len(powers)):
        powers[k] += real[k] * real[k] + imaginary[k] * imaginary[k]


@kernel
def _overlap_add(state: Resynthesis, track: Track, cursor: int) -> None:
    frame, window = state.frames[0], state.synthesis_window
    fits = len(frame) - cursor
    for channel in range(len(track.overlap)):
        inverse(state.fft, track.spectra[2 * channel], track.spectra[2 * channel + 1], frame)
        _add_product(track.overlap[channel, cursor:], frame[:fits], window[:fits])
        _add_product(track.overlap[channel, :cursor], frame[fits:], window[fits:])


@kernel
def _forget(track: Track) -> None:
    """What a stopped voice had ready must not sound when it starts again."""
    if not track.is_clear:
        for channel in range(len(track.overlap)):
            clear(track.overlap[channel])
        for row in range(len(track.spectra)):
            clear(track.spectra[row])
        track.is_clear = True


@inner_loop
def _multiply(out: Float32s, a: Float32s, b: Float32s) -> None:
    for i in range(len(out)):
        out[i] = a[i] * b[i]


@inner_loop
def _add_product(out: Float32s, a: Float32s, b: Float32s) -> None:
    for i in range(len(out)):
        out[i] += a[i] * b[i]
