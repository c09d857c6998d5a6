"""What can be wrong with a file, in words that follow its name."""

from wormway_analysis.errors import WormwayError

CUT_SHORT = "is cut short; using the audio that it holds"
DAMAGED = "is damaged; using the audio that could be decoded"
UNFINISHED = "has a header that was never finished; using all the audio that follows it"


class UnreadableFile(WormwayError):
    """A file gave no audio that can be used."""

    def __init__(self, name: str, fault: str) -> None:
        super().__init__(name, fault)
        self.name, self.fault = name, fault

    def __str__(self) -> str:
        return f"{self.name} {self.fault}. Give an ordinary recording, such as a WAV or MP3 file."
