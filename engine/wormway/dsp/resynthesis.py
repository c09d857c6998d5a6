"""Sounding voices from the magnitudes of the frames that they land on, with a new phase."""

import math

import numpy as np

from wormway.dsp.fft import Fft, forward, inverse, new_fft
from wormway.dsp.resampler import read
from wormway.dsp.rtpghi import Rtpghi, new_rtpghi, push_frame
from wormway.dsp.source import Source
from wormway.dsp.vectors import clear, copy
from wormway.dsp.voices import Voice, VoiceBank, mix_in, newest_tap
from wormway.native.buffers import silence
from wormway.native.compiler import inner_loop, kernel
from wormway.native.hints import FixedVector, Matrix, Vector
from wormway.native.structs import Struct
from wormway.spec.limits import QUANTUM
from wormway_analysis.base.arrays import Float32s

_MOST_OVERLAP = 8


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
    frame: Vector[np.float32]
    powers: Vector[np.float32]
    hop: int
    time: int  # output samples


def new_resynthesis(source: Source, voices: int, stagger: int) -> Resynthesis:
    """Players with different values of `stagger` work in different quanta."""
    size = max(2 ** round(math.log2(source.window)), 4 * QUANTUM)
    hop = min(max(2 ** round(math.log2(source.hop)), size // _MOST_OVERLAP, QUANTUM), size // 4)
    channels, bins = len(source.audio), size // 2 + 1
    window = np.hanning(size + 1)[:-1].astype(np.float32)

    def new_track() -> Track:
        spectra, next_spectra = silence(2 * channels, bins), silence(2 * channels, bins)
        return Track(new_rtpghi(size, hop), spectra, next_spectra, silence(channels, size))

    return Resynthesis(
        [new_track() for _ in range(voices)],
        new_fft(size),
        window,
        window * np.float32(hop / np.sum(window**2)),
        frame=silence(size),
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
            _turn_to_phases(track, bank.source.polarity)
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
    size = len(state.window)
    first = round(voice.landing) - size / 2 * bank.rate
    clear(state.powers)
    for channel in range(len(bank.blend)):
        for part in range(size // QUANTUM):
            at = part * QUANTUM
            place = first + at * bank.rate
            read(bank.resampler, bank.source, channel, place, bank.rate, bank.samples)
            _multiply(state.frame[at : at + QUANTUM], bank.samples, state.window[at : at + QUANTUM])
        real, imaginary = spectra[2 * channel], spectra[2 * channel + 1]
        forward(state.fft, state.frame, real, imaginary)
        _add_product(state.powers, real, real)
        _add_product(state.powers, imaginary, imaginary)


@kernel
def _turn_to_phases(track: Track, polarity: Float32s) -> None:
    """Turn each bin of all channels by one angle, so that what lies between them is kept."""
    spectra, phases = track.spectra, track.rtpghi.phases
    for k in range(len(phases)):
        x = y = 0.0
        for channel in range(len(polarity)):
            x += polarity[channel] * spectra[2 * channel, k]
            y += polarity[channel] * spectra[2 * channel + 1, k]
        size = math.sqrt(x * x + y * y)
        if size > 0.0:
            scale = (1 - 2 * (k & 1)) / size  # the sign moves time 0 from the centre to the start
            cosine, sine = math.cos(np.float32(phases[k])), math.sin(np.float32(phases[k]))
            turn_x, turn_y = (cosine * x + sine * y) * scale, (sine * x - cosine * y) * scale
            for channel in range(len(polarity)):
                real, imaginary = spectra[2 * channel, k], spectra[2 * channel + 1, k]
                spectra[2 * channel, k] = real * turn_x - imaginary * turn_y
                spectra[2 * channel + 1, k] = real * turn_y + imaginary * turn_x


@kernel
def _overlap_add(state: Resynthesis, track: Track, cursor: int) -> None:
    frame, window = state.frame, state.synthesis_window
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
