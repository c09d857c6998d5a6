"""Choosing what to play on."""

import re
import sys
from typing import NamedTuple, Protocol

from wormway.devices import portaudio
from wormway.devices.audio_device import AudioDevice
from wormway.devices.null_device import NULL_NAME, NullDevice
from wormway.rt.callback import Core
from wormway_analysis.base.errors import WormwayError, warn

_INSTALL = {
    "linux": "install it with `sudo apt install libportaudio2` or your system's equivalent",
    "darwin": "install it with `brew install portaudio`",
}.get(sys.platform, "reinstall the sounddevice package")
NO_PORTAUDIO = f"PortAudio is missing; {_INSTALL}"
NO_SOUND_CARD = "there is no sound card; connect one, or install and start a server such as JACK"


class Device(Protocol):
    name: str
    sample_rate: int
    most_channels: int

    def start(self, core: Core) -> None:
        """Begin calling the callback."""

    def reopen(self, core: Core) -> None:
        """After the calls have stopped: try once to begin again. It may take a while."""

    def stop(self) -> None:
        """On return, the core may be let go."""

    @property
    def latency(self) -> float:
        """In seconds."""

    @property
    def input_latency(self) -> float:
        """In seconds; 0 without an input."""

    @property
    def cpu(self) -> float:
        """The callback's recent cost, as a share of real time."""


class StreamFormat(NamedTuple):
    """None is left to the device."""

    sample_rate: int | None = None
    channels: int | None = None
    block: int | None = None
    inputs: int = 0


def choose_device(
    name: str | int | None, wanted: StreamFormat, input_name: str | int | None = None
) -> Device:
    """The named device, or else the default one, or else with a warning the null device."""
    if name is not None and str(name).lower() == NULL_NAME:
        return NullDevice(wanted.sample_rate, wanted.block)
    if any(re.search(r"^\s*\d+\s*$|asio", str(each), re.I) for each in (name, input_name)):
        portaudio.include_asio()  # the numbers are those of the whole list
    if not portaudio.is_installed():
        if name is not None:
            raise WormwayError(f"the device {name!r} can't be opened: {NO_PORTAUDIO}")
        lack = NO_PORTAUDIO
    elif output := portaudio.find_output(name):
        width = wanted.inputs
        source = portaudio.find_input(input_name, output, width) if width else None
        card = AudioDevice(output, wanted.sample_rate, wanted.channels, wanted.block)
        if source:
            card.add_input(source, width)
        return card
    else:
        lack = NO_SOUND_CARD
    warn(f"Playing unheard on the null device: {lack}.")
    return NullDevice(wanted.sample_rate, wanted.block)
