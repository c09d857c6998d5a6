"""Measures of a mosaic, by librosa, and a melody for it to sing.

Audio is (samples,) or (samples, channels), with its rate. Channels add in power, so none cancels.
"""

import librosa
import numpy as np
import soxr

MELODY = (60, 64, 67, 62, 69, 65, 59, 66, 61, 68)  # MIDI notes, each of another pitch class

_RATE, _WINDOW, _HOP = 22_050, 4096, 1024


def melody(rate, notes=MELODY, note_seconds=0.5):
    """Legato notes of six harmonics, as float32 (samples,). A note of None is a rest."""
    time = np.arange(round(note_seconds * rate)) / rate
    envelope = np.minimum(1, np.minimum(time, time[::-1]) / 0.01)

    def tone(note):
        if note is None:
            return np.zeros_like(time)
        phase = 2 * np.pi * librosa.midi_to_hz(note) * time
        return 0.15 * envelope * sum(np.sin(n * phase) / n for n in range(1, 7))

    return np.concatenate([tone(note) for note in notes]).astype(np.float32)


def chroma_agreement(audio, rate, target, target_rate):
    """The correlation of the two chroma vectors, averaged over the frames where the target sounds.

    It is 1 for the target itself, and near 0 for a sound that takes no notice of it.
    """
    ours, theirs = _chroma(audio, rate), _chroma(target, target_rate)
    frames = min(ours.shape[1], theirs.shape[1])
    ours, theirs = ours[:, :frames], theirs[:, :frames]
    agreement = (_standardised(ours) * _standardised(theirs)).sum(axis=0)
    return float(agreement[_sounding(theirs)].mean())


def timbre_distance(audio, rate, other, other_rate):
    """The distance between the mean MFCCs 1 to 12 of two sounds. Their levels play no part."""
    return float(np.linalg.norm(_timbre(audio, rate) - _timbre(other, other_rate)))


def _powers(audio, rate):
    channels = soxr.resample(np.reshape(audio, (len(audio), -1)), rate, _RATE).T
    spectra = librosa.stft(np.ascontiguousarray(channels), n_fft=_WINDOW, hop_length=_HOP)
    return (np.abs(spectra) ** 2).sum(axis=0)


def _chroma(audio, rate):
    return librosa.feature.chroma_stft(S=_powers(audio, rate), sr=_RATE, tuning=0, norm=None)


def _timbre(audio, rate):
    bands = librosa.feature.melspectrogram(S=_powers(audio, rate), sr=_RATE, n_mels=40)
    bands = bands[:, _sounding(bands)]
    levels = librosa.power_to_db(bands / bands.sum(axis=0), top_db=70)
    return librosa.feature.mfcc(S=levels, n_mfcc=13)[1:].mean(axis=1)


def _sounding(powers):
    return powers.sum(axis=0) > 1e-4 * powers.sum(axis=0).max()


def _standardised(chroma):
    centred = chroma - chroma.mean(axis=0)
    return centred / np.maximum(np.linalg.norm(centred, axis=0), 1e-20)
