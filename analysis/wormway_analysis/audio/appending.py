"""Audio files that are whole after every write, so that one cut short by a crash still opens."""

import contextlib
import io
import os
from pathlib import Path

import numpy as np

from wormway_analysis.audio import flac
from wormway_analysis.audio.formats import FLAC, FLAC_COUNT_BITS, WAV, format_for
from wormway_analysis.audio.repair import peak
from wormway_analysis.audio.tagging import naming_layout
from wormway_analysis.audio.wav import wav_header
from wormway_analysis.base.arrays import Float32s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.channels.layouts import Layout
from wormway_analysis.metadata.model import FLOAT, NO_METADATA
from wormway_analysis.metadata.wav_chunks import metadata_chunks

_SILENT_PIECE = 1 << 16
_ATTACK_RATE, _RELEASE_RATE = 200, 3  # of a limiter's gain, in nepers a second
# Places in a FLAC file's STREAMINFO. The count of samples is the low bits of its field.
_FLAC_BLOCK, _FLAC_COUNT = slice(8, 10), slice(18, 26)


def check_appendable(path: Path) -> None:
    if path.suffix.lower() not in (".wav", ".flac"):
        raise WormwayError(
            f"{path} can't be recorded to. Use .wav or .flac, which outlast a crash."
        )


def open_appending(
    path: Path, sample_rate: int, channels: int, layout: Layout = ()
) -> "AppendingFile":
    """A new file, in the format that its extension names."""
    check_appendable(path)
    kind = _Flac if format_for(path, sample_rate, channels) is FLAC else _Wav
    try:
        return kind(path, sample_rate, channels, layout)
    except OSError as error:
        raise WormwayError(
            f"{path} can't be written: {error.strerror}. Use another name."
        ) from None


class AppendingFile:
    """A failure to write raises OSError, and leaves the file as it was before that write."""

    def __init__(self, path: Path, sample_rate: int, channels: int, layout: Layout) -> None:
        self.layout = layout
        self.path, self.sample_rate, self.channels = path, sample_rate, channels
        self.samples = 0
        self._file, self._size = path.open("xb", buffering=0), 0
        try:
            self._begin()
        except OSError:
            self._file.close()
            path.unlink()
            raise

    def append(self, audio: Float32s) -> None:
        """`audio` is (channels, samples)."""
        raise NotImplementedError

    def append_silence(self, samples: int) -> None:
        for done in range(0, samples, _SILENT_PIECE):
            self.append(np.zeros((self.channels, min(samples - done, _SILENT_PIECE)), np.float32))

    def close(self) -> None:
        self._file.close()

    def _begin(self) -> None:
        raise NotImplementedError

    def _commit(self, more: bytes, header: bytes = b"") -> None:
        """The header goes last, so it never promises more than is there."""
        try:
            self._write_at(self._size, more)
            self._write_at(0, header)
        except OSError:
            with contextlib.suppress(OSError):
                self._file.truncate(self._size)
            raise
        self._size += len(more)

    def _write_at(self, place: int, data: bytes) -> None:
        self._file.seek(place)
        left = memoryview(data)
        while left:
            left = left[self._file.write(left) :]


class _Wav(AppendingFile):
    def append(self, audio: Float32s) -> None:
        samples = self.samples + audio.shape[1]
        self._commit(audio.T.astype("<f4").tobytes(), self._header(samples))
        self.samples = samples

    def append_silence(self, samples: int) -> None:
        """As a hole in the file, which takes no time."""
        size = self._size + 4 * self.channels * samples
        self._file.truncate(size)
        self._size, self.samples = size, self.samples + samples
        self._commit(b"", self._header(self.samples))

    def _begin(self) -> None:
        named = naming_layout(NO_METADATA, self.layout, self.channels, WAV)
        self._chunks = metadata_chunks(named, self.sample_rate)
        self._commit(self._header(0))

    def _header(self, samples: int) -> bytes:
        shape = self.sample_rate, self.channels, samples
        return wav_header(*shape, FLOAT, self.layout, self._chunks, may_grow=True)


class _Flac(AppendingFile):
    """Its encoder gives the length only at the end, and many readers need it, so we keep it up."""

    def append(self, audio: Float32s) -> None:
        self._encoder.write(self._limited(audio).T)
        samples, header = self.samples + audio.shape[1], self._spool.header
        block = int.from_bytes(header[_FLAC_BLOCK])
        encoded = max(samples - 1, 0) // block * block  # a block waits for the sample after it
        if encoded >> FLAC_COUNT_BITS:  # weeks of it; 0 says that the length is unknown
            encoded = 0
        layout = int.from_bytes(header[_FLAC_COUNT]) >> FLAC_COUNT_BITS << FLAC_COUNT_BITS
        header[_FLAC_COUNT] = (layout | encoded).to_bytes(8)
        self._pass_on()
        self.samples = samples

    def close(self) -> None:
        try:
            self._encoder.close()
            if self._is_in_step:
                self._pass_on()
        finally:
            super().close()

    def _begin(self) -> None:
        import soundfile

        self._spool, self._is_in_step, self._log_gain = _Spool(), True, 0.0
        self._encoder = soundfile.SoundFile(
            self._spool, "w", self.sample_rate, self.channels, "PCM_24", format=FLAC.name
        )

    def _pass_on(self) -> None:
        self._is_in_step = False  # for good, if this fails
        more = self._spool.take()
        if more and not self._size:  # libsndfile writes no tags of our choice
            first = io.BytesIO(more)
            named = naming_layout(NO_METADATA, self.layout, self.channels, FLAC)
            frames = more[flac.frames_start(first, 0) :]
            more = flac.header(first, 0, named, self.sample_rate) + frames
        self._commit(more, bytes(self._spool.header))
        self._is_in_step = True

    def _limited(self, audio: Float32s) -> Float32s:
        """A player is recorded before the engine's limiter, and may pass full scale."""
        if not audio.size or (self._log_gain == 0 and peak(audio) <= 1):
            return audio
        room = -np.log(np.maximum(np.abs(audio).max(axis=0), 1), dtype=np.float64)
        steps = np.arange(len(room)) / self.sample_rate
        room[0] = min(room[0], self._log_gain)
        for rate in (_ATTACK_RATE, _RELEASE_RATE):  # backwards from each peak, and then forwards
            room = np.minimum.accumulate(room[::-1] - rate * steps) + rate * steps
        self._log_gain = float(room[-1].round(6))
        limited: Float32s = np.clip(audio * np.exp(room), -1, 1, dtype=np.float32)
        return limited


class _Spool(io.RawIOBase):
    """What an encoder writes to, since libsndfile would hide why a write to the disk had failed."""

    _HEADER_BYTES = 42  # FLAC's mark and STREAMINFO, to which the encoder goes back

    def __init__(self) -> None:
        self.header, self._new = bytearray(), bytearray()
        self._place = self._size = 0

    def take(self) -> bytes:
        new, self._new = self._new, bytearray()
        return bytes(new)

    def write(self, data: bytes) -> int:  # type: ignore[override]
        if (room := self._HEADER_BYTES - self._place) > 0:
            self.header[self._place : self._place + len(data)] = data[:room]
        self._new += data[self._size - self._place :]
        self._place += len(data)
        self._size = max(self._size, self._place)
        return len(data)

    def seek(self, offset: int, whence: int = os.SEEK_SET) -> int:
        self._place = offset + (0, self._place, self._size)[whence]
        return self._place
