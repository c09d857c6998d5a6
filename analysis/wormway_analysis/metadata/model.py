"""Metadata in terms that every format shares. Places are samples."""

from dataclasses import dataclass

FRONT_COVER = 3

_WINDOWS_1252 = {
    0xDC00 + byte: bytes([byte]).decode("cp1252", "replace") for byte in range(0x80, 0x100)
}


@dataclass(frozen=True)
class Encoding:
    """How a sample is stored."""

    bits: int
    is_float: bool = False

    def __str__(self) -> str:
        return f"{self.bits}-bit{' float' * self.is_float}"

    @property
    def is_wide(self) -> bool:
        """Whether a float32 would round it."""
        return self.bits > (32 if self.is_float else 24)


FLOAT = Encoding(32, is_float=True)
DOUBLE = Encoding(64, is_float=True)


@dataclass(frozen=True)
class Tag:
    name: str  # as in a Vorbis comment, where case doesn't count
    value: str


@dataclass(frozen=True)
class Picture:
    kind: int  # as ID3 and FLAC number them
    mime: str
    description: str
    data: bytes
    shape: tuple[int, ...] = (0, 0, 0, 0)  # width, height, bits and colours, where they are told


@dataclass(frozen=True)
class Cue:
    place: int
    length: int = 0  # of a region
    label: str = ""
    note: str = ""


@dataclass(frozen=True)
class Zone:
    """Where and how loud a sampler plays it."""

    gain_db: int = 0
    low_note: int = 0
    high_note: int = 127
    low_velocity: int = 1
    high_velocity: int = 127


@dataclass(frozen=True)
class Extra:
    """A chunk, block or frame that we don't understand, so only a whole copy may keep it."""

    family: str  # WAV, AIFF, FLAC or ID3; or empty, if nothing can hold it
    name: str
    data: bytes


@dataclass(frozen=True, kw_only=True)
class Metadata:
    tags: tuple[Tag, ...] = ()
    pictures: tuple[Picture, ...] = ()
    cues: tuple[Cue, ...] = ()
    pitch: float | None = None  # the root note and its tuning, as a MIDI number
    zone: Zone | None = None
    bext: bytes = b""
    ixml: bytes = b""
    extras: tuple[Extra, ...] = ()
    encoding: Encoding | None = None  # None if it is lossy, or not known
    is_one_whole_file: bool = False  # so the audio is just what any decoder gets from it

    def values(self, name: str) -> list[str]:
        return [tag.value for tag in self.tags if tag.name.upper() == name]

    def beside(self, other: "Metadata") -> "Metadata":
        """With what only the other has, for a file that is tagged in two ways."""
        names = {tag.name.upper() for tag in self.tags}
        merged = {name: value or getattr(other, name) for name, value in vars(self).items()}
        merged["tags"] = self.tags + tuple(t for t in other.tags if t.name.upper() not in names)
        merged["extras"] = self.extras + other.extras
        merged["pitch"] = other.pitch if self.pitch is None else self.pitch
        return Metadata(**merged)


NO_METADATA = Metadata()


def pairs_in(text: str) -> dict[str, str]:
    """Of `NAME=VALUE NAME=VALUE`, in which a long table is short."""
    return dict(pair.split("=") for pair in text.split())


def text_of(data: bytes) -> str:
    """Bytes that are not UTF-8 are kept as they are, since old formats name no encoding."""
    return data.split(b"\0")[0].decode("utf-8", "surrogateescape")


def bytes_of(text: str) -> bytes:
    return text.encode("utf-8", "surrogateescape")


def utf_8(text: str) -> bytes:
    """For a format that allows nothing else."""
    return text.translate(_WINDOWS_1252).encode("utf-8", "replace")
