"""From one MIDI input's notes, bends and pedal to the players that are in `keys`."""

from wormway.control.host import Host
from wormway.features.keyboard.feature import KeyboardFeature
from wormway.spec.common import BEND_RANGE, MIDI_CHANNEL

PEDAL = 64

_SOUND_OFF, _RESET, _ALL_OFF = 120, 121, (120, 123, 124, 125, 126, 127)
_VALUE, _FINE_VALUE, _UNREGISTERED, _REGISTERED = 6, 38, (98, 99), (101, 100)
_BEND_RANGE, _MPE_ZONE, _NO_NUMBER = (0, 0), (0, 6), (127, 127)  # registered parameters
_MEMBER_RANGE = 48.0  # of a channel in an MPE zone


class Keys:
    """Channels count from 1. Whatever it has pressed it can let go, in the player that got it."""

    def __init__(self, host: Host) -> None:
        self._host, self._state, self._keyboard = host, host.state, host.feature(KeyboardFeature)
        self._held: dict[tuple[int, int], set[int]] = {}  # the players, by channel and key
        self._pedalled: dict[int, set[int]] = {}  # by channel
        self._bent: set[tuple[int, int]] = set()  # a player and a channel
        self._numbers: dict[int, tuple[int, int]] = {}  # the registered parameter being set
        self._ranges: dict[int, float] = {}
        self._zones: dict[int, range] = {}  # MPE's: the member channels of each master
        self._is_told = False

    def note(self, channel: int, key: int, velocity: int, at: int) -> None:
        players = self._players(channel) if velocity else self._held.pop((channel, key), ())
        for player in players:
            self._keyboard.press(player, channel, key, velocity, at)
        if velocity and players:
            self._held.setdefault((channel, key), set()).update(players)
        elif velocity and not self._is_told:
            self._is_told = True
            self._host.subscribers.announce(
                f"MIDI notes are coming on channel {channel}, but no player in keys listens there."
            )

    def bend(self, channel: int, share: float, at: int) -> None:
        """That of an MPE zone's master bends all."""
        bent = 0 if channel in self._zones else channel
        for player in {*self._players(channel), *(p for p, c in self._bent if c == bent)}:
            usual = BEND_RANGE.native(self._state.get(player, BEND_RANGE.name))
            self._keyboard.bend_to(player, bent, share * self._ranges.get(channel, usual), at)
            self._bent.add((player, bent))

    def control(self, channel: int, number: int, value: int, at: int) -> None:
        if number == PEDAL:
            self._pedal(channel, value >= 64, at)
        elif number == _RESET:
            self._pedal(channel, False, at)
            self.bend(channel, 0.0, at)
        elif number in _ALL_OFF:
            ended = (channel, *self._zones.get(channel, ()))
            for held in [each for each in self._held if each[0] in ended]:
                self.note(*held, 0, at)
            if number == _SOUND_OFF:
                self._pedal(channel, False, at)
        elif number in _REGISTERED:
            high, low = self._numbers.get(channel, _NO_NUMBER)
            self._numbers[channel] = (value, low) if number == _REGISTERED[0] else (high, value)
        elif number in _UNREGISTERED:
            self._numbers[channel] = _NO_NUMBER
        elif number in (_VALUE, _FINE_VALUE):
            self._set_registered(channel, value, number == _FINE_VALUE)

    def let_go(self, at: int) -> None:
        for channel, key in list(self._held):
            self.note(channel, key, 0, at)
        for channel in list(self._pedalled):
            self._pedal(channel, False, at)
        for player, channel in self._bent:
            self._keyboard.bend_to(player, channel, 0.0, at)
        self._bent.clear()

    def _pedal(self, channel: int, is_down: bool, at: int) -> None:
        players = self._players(channel) if is_down else self._pedalled.pop(channel, ())
        for player in players:
            if is_down or not any(player in others for others in self._pedalled.values()):
                self._keyboard.pedal(player, is_down, at)
        if is_down:
            self._pedalled.setdefault(channel, set()).update(players)

    def _set_registered(self, channel: int, value: int, is_fine: bool) -> None:
        number = self._numbers.get(channel)
        if number == _BEND_RANGE:
            semitones = int(self._ranges.get(channel, 0)) + value / 100 if is_fine else value
            members = next((zone for zone in self._zones.values() if channel in zone), [channel])
            self._ranges |= dict.fromkeys(members, BEND_RANGE.nearest(semitones))
        elif number == _MPE_ZONE and channel in (1, 16) and not is_fine:
            for member in (channel, *self._zones.pop(channel, ())):
                self._ranges.pop(member, None)
            if count := min(value, 15):
                self._zones[channel] = (
                    range(2, 2 + count) if channel == 1 else range(16 - count, 16)
                )
                self._ranges |= dict.fromkeys(self._zones[channel], _MEMBER_RANGE)

    def _players(self, channel: int) -> list[int]:
        """One that listens to an MPE zone's master hears its members too."""
        state = self._state
        heard = (
            "all",
            channel,
            *(master for master, zone in self._zones.items() if channel in zone),
        )
        return [
            player
            for player in state.built
            if state.mode(player).hears_keys and state.get(player, MIDI_CHANNEL.name) in heard
        ]
