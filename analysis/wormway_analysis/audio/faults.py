"""Messages about faults in a file. Each is shown after the file's name."""

from wormway_analysis.base.errors import WormwayError

CUT_SHORT = "is cut short; using the audio that it holds"
DAMAGED = "is damaged; using the audio that could be decoded"
UNFINISHED = "has a header that was never finished; using all the audio that follows it"
PART_LEFT_OUT = "is several files joined, and {} of the {} can't be decoded; using the rest"
LEFT_OVER = "has {:,} bytes after its end that can't be decoded; using what comes before them"
OTHER_TRACKS = "has {} sound tracks; using only the main one"


class UnreadableFile(WormwayError):
    """A file gave no audio that can be used."""

    def __init__(self, name: str, fault: str) -> None:
        super().__init__(name, fault)
        self.name, self.fault = name, fault

    def __str__(self) -> str:
        return f"{self.name} {self.fault}. Give an ordinary recording, such as a WAV or MP3 file."
