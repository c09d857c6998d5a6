"""What one page is told in each frame: all that has changed since the last."""

from pathlib import PurePath

import numpy as np
from numpy.typing import NDArray

from wormway.control.build_request import Built
from wormway.control.core import Key
from wormway.control.host import Host
from wormway.dsp.audio_ring import end_of, read_ring
from wormway.features.finish.feature import FinishFeature
from wormway.features.notify.feature import NotifyFeature
from wormway.features.presets.feature import PresetFeature
from wormway.features.recording.feature import RecordingFeature
from wormway.modes.common.events import ACTIVATION, FOLLOWING, JUMP, UNIT
from wormway.namespace.addresses import name_of
from wormway.namespace.table import ENGINE_PARAMETERS, Table
from wormway.spec.limits import MAX_PLAYERS
from wormway.spec.parameters import AUTO
from wormway.timing.clock import beat_at_time
from wormway.web.catalogue import catalogue_of
from wormway.web.clients import WebClient
from wormway.web.scene import revision_of
from wormway_analysis.snapshot.schema import file_at
from wormway_analysis.snapshot.snapshot import names_of

_METER_SECONDS = 0.05
_MOST_EVENTS = {JUMP: 9, UNIT: 9, ACTIVATION: 64, FOLLOWING: 1}  # of a player in a frame


class Updates:
    def __init__(self, host: Host, client: WebClient) -> None:
        assert host.stream
        self._host, self._state, self._stream, self._client = host, host.state, host.stream, client
        self._table: Table | None = None

    def frame(self) -> dict[str, object]:
        """On the control thread."""
        state, core, changed = self._state, self._state.core, self._client.take_changes()
        frame: dict[str, object] = {}
        if self._table is not state.table:
            self._table, frame["catalogue"] = state.table, catalogue_of(state)
            names = state.table.player_parameters
            changed = [(player, name) for player in range(MAX_PLAYERS) for name in names]
            changed += [(None, name) for name in ENGINE_PARAMETERS]
        clock = state.transport.read().clock
        return frame | {
            "values": {_key_of(key): state.get(*key) for key in changed},
            "players": {n + 1: self._player(n, built) for n, built in state.built.items()},
            "events": self._events(),
            "replies": self._client.take_replies(),
            "status": self._stream.status(),
            "isStalled": self._stream.watchdog.is_stalled,
            "beat": beat_at_time(clock, core.now),
            "metre": (clock.numerator, clock.denominator),
            "preset": preset.stem if (preset := self._host.feature(PresetFeature).in_use) else "",
            "waitingPresets": sorted(self._host.feature(PresetFeature).waiting),
            "recorded": self._host.feature(RecordingFeature).seconds_so_far(),
            "progress": self._host.jobs.progress,
            "peaks": self._peaks(),
            "recordings": [path.name for path in self._host.feature(RecordingFeature).running()],
        }

    def _player(self, player: int, built: Built) -> dict[str, object]:
        slot, snapshot = self._state.core.slots[player], built.recording.snapshot
        paths = built.recording.names
        more = f" + {len(paths) - 1}" if paths[1:] else ""
        file = file_at(snapshot.files, snapshot.sample_rate, slot.position)
        auto = self._state.controls[player, "threshold"].auto
        # The one that sounds, while another is being built. A finish has no surface or controls.
        mode = self._state.get(player, "mode") if built.override else built.plan.mode.name
        return {
            "name": (PurePath(paths[0]).name or paths[0]) + more,
            "file": names_of(snapshot).short[file] if snapshot.files[1:] else "",
            "duration": snapshot.duration,
            "fingerprint": built.recording.fingerprint,
            "bpm": snapshot.bpm,
            "source": revision_of(built),
            "synth": built.synth.lineage,
            "mode": mode,
            "isFinishing": built.override is not None,
            "finishesIn": self._host.feature(FinishFeature).seconds_left(player),
            "position": slot.position,
            "power": slot.power,
            "loop": self._host.feature(NotifyFeature).loop_of(player),
            "autoThreshold": None if auto == AUTO else auto,
            "isBusy": self._host.players.lanes[player].is_busy,
        }

    def _events(self) -> list[tuple[float, ...]]:
        """Rows of kind, player from 1, unit, seconds until it is heard, and the three values."""
        if not (ticks := self._client.take_events()):
            return []
        now, rate = self._state.core.now, self._state.sample_rate
        return [
            (kind, player + 1, unit, (time - now) / rate, *values)
            for kind, player, _, unit, time, *values, _ in _latest(np.concatenate(ticks))
        ]

    def _peaks(self) -> list[float]:
        ring = self._state.core.ring
        end = end_of(ring)
        audio, _ = read_ring(ring, end - round(_METER_SECONDS * self._state.sample_rate), end)
        peaks: list[float] = np.abs(audio).max(axis=1).tolist()
        return peaks


def _latest(events: NDArray[np.void]) -> list[tuple[float, ...]]:
    rows = []
    for player in np.unique(events["player"]):
        own = events[events["player"] == player]
        for kind, most in _MOST_EVENTS.items():
            rows += own[own["kind"] == kind][-most:].tolist()
    return rows


def _key_of(key: Key) -> str:
    """With its number even for the first player."""
    return f"1/{key[1]}" if key[0] == 0 else name_of(*key)
