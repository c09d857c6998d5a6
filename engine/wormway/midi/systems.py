"""The computer's MIDI systems and their ports, through RtMidi."""

import contextlib
import ctypes
import ctypes.util
import functools
import os
import sys
import threading
import weakref
from collections.abc import Iterator
from typing import Any

CLIENT = "Wormway"
NO_MIDI = "there is no MIDI system here" + (
    "; it needs ALSA's sequencer, or a running JACK server" * (sys.platform == "linux")
)

_NO_NEW_SERVER = 1  # JACK's option
_QUEUED = 1 << 15  # messages of one input


class System:
    """One of ALSA, JACK, Core MIDI and Windows'. Use it on the thread that made it."""

    def __init__(self, library: Any, api: Any, jack: ctypes.CDLL | None) -> None:
        self._library, self._api = library, api
        self.lost = threading.Event()  # after which none of its clients may be touched
        self.title: str = library.get_api_display_name(api)
        self._listers = {True: self._client(True, "list"), False: self._client(False, "list")}
        self._own: set[str] = set()
        for lister in self._listers.values():
            lister.get_port_count()  # it is only here that JACK tells of a missing server
            lister.set_error_callback(lambda *_: None)  # a port may go while they are counted
        if jack:
            self._watch(jack)

    def ports(self, is_input: bool) -> list[str]:
        """Those of others that Wormway can read, or else write."""
        return [name for name in self._all_ports(is_input) if name not in self._own]

    def open(self, is_input: bool, name: str | None) -> Any:
        """With no name, a virtual port. None if it can't be opened."""
        side, before = "in" if is_input else "out", self._all_ports(not is_input)
        with contextlib.suppress(self._library.RtMidiError, RuntimeError, ValueError), _quiet():
            client = self._client(is_input, side if name is None else f"{side} link")
            if name is None:
                client.open_virtual_port(side)
            else:
                client.open_port(client.get_ports().index(name), side)
            added = set(self._all_ports(not is_input)) - set(before)
            self._own |= {each for each in added if CLIENT in each}
            return client
        return None

    def abandon(self, *clients: Any) -> None:
        """JACK frees a stopped server's clients itself, so closing one would crash."""
        ctypes.pythonapi.Py_IncRef(ctypes.py_object((self, clients)))

    def _watch(self, jack: ctypes.CDLL) -> None:
        """RtMidi would tell of the server's end only when something is sent."""
        jack.jack_client_open.restype, lost = ctypes.c_void_p, self.lost
        name = f"{CLIENT} watch".encode()
        if client := ctypes.c_void_p(jack.jack_client_open(name, _NO_NEW_SERVER, None)):
            on_end = ctypes.CFUNCTYPE(None, ctypes.c_void_p)(lambda _: lost.set())
            jack.jack_on_shutdown(client, on_end, None)
            weakref.finalize(
                self, lambda _: lost.is_set() or jack.jack_client_close(client), on_end
            )

    def _all_ports(self, is_input: bool) -> list[str]:
        return [name for name in self._listers[is_input].get_ports() if name]

    def _client(self, is_input: bool, role: str) -> Any:
        if not is_input:
            return self._library.MidiOut(self._api, f"{CLIENT} {role}")
        client = self._library.MidiIn(self._api, f"{CLIENT} {role}", _QUEUED)
        client.ignore_types(sysex=True, timing=False, active_sense=True)
        return client


def systems() -> list[System]:
    """Those that work."""
    library, jack = _library()
    found = []
    for api in library.get_compiled_apis() if library else ():
        is_jack = api.name == "UNIX_JACK"
        if api.name != "RTMIDI_DUMMY" and (jack or not is_jack):
            with _quiet(), contextlib.suppress(library.RtMidiError, RuntimeError):
                found.append(System(library, api, jack if is_jack else None))
    return found


@functools.cache
def _library() -> tuple[Any, ctypes.CDLL | None]:
    """Its wheel has a JACK library that fits no server, so the system's must come first."""
    name = ctypes.util.find_library("jack") if sys.platform == "linux" else None
    jack = ctypes.CDLL(name, ctypes.RTLD_GLOBAL) if name else None
    try:
        import supriya_midi
    except ImportError:  # there is no ALSA library
        return None, None
    return supriya_midi, jack


@contextlib.contextmanager
def _quiet() -> Iterator[None]:
    """ALSA and JACK print what they fail to find."""
    kept = os.dup(2)
    try:
        with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
            os.dup2(nowhere.fileno(), 2)
        yield
    finally:
        os.dup2(kept, 2)
        os.close(kept)
