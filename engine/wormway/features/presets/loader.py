"""All of a recall that is slow or may fail, done before anything is changed."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from wormway.control.host import Host
from wormway.control.synths import Plan, plan_for
from wormway.features.capture.captures import Captures, captured_in
from wormway.features.presets.preset import Preset
from wormway.features.rhythm.corrections import Corrections, key_of, numbered_in
from wormway.modes.registry import MODE
from wormway.namespace.table import EFFECT_SWITCHES
from wormway.sources.prepared import PreparedSource
from wormway.spec.common import CURATION
from wormway.spec.limits import MAX_PLAYERS
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.settings import Settings


@dataclass(frozen=True)
class Ready:
    preset: Preset
    recordings: Sequence[PreparedSource | None]  # of each player, without any capture


class PresetLoader:
    def __init__(self, host: Host) -> None:
        self._host, self._state, self._captures = host, host.state, host.feature(Captures)

    async def ready(
        self,
        preset: Preset,
        path: Path,
        at_hand: Sequence[PreparedSource | None],
        after: Ready | None = None,
    ) -> Ready:
        """For a recall from the present state, or from one that comes first."""
        present = [self._captures.prepared(player) for player in range(MAX_PLAYERS)]
        before, recordings = after.recordings if after else present, list[PreparedSource | None]()
        for player in range(MAX_PLAYERS):
            part = preset.part(player)
            shares = recordings and part.source is None and not part.capture
            if shares and (before[player] or recordings[0]) is recordings[0]:
                preset = _with_the_firsts_lists(preset, player)
            try:
                if part.source is None:
                    recording = before[player] or (recordings[0] if shares else None)
                elif part.source:
                    known = [before[player], *recordings, *before, *present, *at_hand]
                    preset, recording = await self._corrected(preset, player, known)
                else:
                    recording = None
                if part.capture:
                    rate = self._state.sample_rate
                    await self._host.loop.in_worker(captured_in, part.capture, rate)
                elif recording:
                    await self._rehearse(player, _plan_in(preset, player), recording)
            except WormwayError as error:
                raise WormwayError(f"{path}, player {player + 1}: {error}") from None
            recordings.append(recording)
        for switch in EFFECT_SWITCHES:
            if preset.values.get((None, switch)):
                await self._host.effects.compile(switch)
        return Ready(preset, recordings)

    async def _corrected(
        self, preset: Preset, player: int, known: Sequence[PreparedSource | None]
    ) -> tuple[Preset, PreparedSource]:
        """With the beats as they have been corrected since it was saved."""
        part, plan = preset.part(player), _plan_in(preset, player)
        paths, corrections = part.source or (), self._host.feature(Corrections)
        settings = corrections.applied_to(player, paths, part.analysis)
        new = await self._recording(paths, settings, plan, known)
        selection = numbered_in(lambda name: preset.value((player, name)))
        if selection and settings != part.analysis:
            old = await self._recording(
                paths, part.analysis or self._host.players.settings, plan, known
            )
            same = await corrections.carried_over(selection, old.snapshot, new.snapshot)
            preset = replace(
                preset, values=preset.values | {(player, p.name): x for p, x in same.items()}
            )
        return preset, new

    async def _recording(
        self,
        paths: Sequence[str],
        settings: Settings | None,
        plan: Plan,
        known: Sequence[PreparedSource | None],
    ) -> PreparedSource:
        """One that is here already goes on playing from where it is."""
        for recording in filter(None, known):
            is_same = key_of(recording.paths) == key_of(paths)
            if is_same and settings in (None, recording.snapshot.settings):
                return recording
        return await self._host.players.prepare(paths, plan.mode.needs, settings)

    async def _rehearse(self, player: int, plan: Plan, recording: PreparedSource) -> None:
        built = self._state.built.get(player)
        if not (built and built.recording is recording and built.plan == plan):
            await self._host.builds.rehearse(player, plan, recording)


def _with_the_firsts_lists(preset: Preset, player: int) -> Preset:
    """For a player that shares its source, unless it has its own."""
    lent = {(player, each.name): preset.value((0, each.name)) for each in CURATION}
    return replace(preset, values=lent | preset.values)


def _plan_in(preset: Preset, player: int) -> Plan:
    mode = preset.table.modes[str(preset.value((player, MODE.name)))]
    return plan_for(mode, lambda name: preset.value((player, name)))
