"""Each correction analyses the source again with other settings, and plays on in place."""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np

from wormway.control.callers import Request
from wormway.control.feature import Feature, command
from wormway.control.loop import Task
from wormway.features.rhythm.corrections import Corrections, numbered_in
from wormway.spec import values
from wormway.spec.common import BPM
from wormway.spec.limits import MAX_SECONDS
from wormway_analysis.base.arrays import Float64s
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.given_beats import UNNUMBERED, GivenBeats
from wormway_analysis.snapshot.schema import MAX_BEATS_PER_BAR
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.snapshot.snapshot import Snapshot

Correction = Callable[[Snapshot], Settings]

_ON_THE_BEAT = 0.1  # of a beat, either way


class RhythmFeature(Feature):
    @command("rhythm/halve", is_of_players=True)
    def halve(self, request: Request) -> Task[None]:
        """Takes every second beat of the source as its beat."""

        def halved(snapshot: Snapshot) -> Settings:
            beats = _beats_of(snapshot)
            first = np.searchsorted(beats, snapshot.downbeats[:1]).sum()
            return _with_beats(snapshot, beats[first % 2 :: 2])

        return self._correct(request, halved)

    @command("rhythm/double", is_of_players=True)
    def double(self, request: Request) -> Task[None]:
        """Puts a beat between every two of the source's."""

        def doubled(snapshot: Snapshot) -> Settings:
            beats = _beats_of(snapshot)
            return _with_beats(snapshot, np.union1d(beats, (beats[1:] + beats[:-1]) / 2))

        return self._correct(request, doubled)

    @command("rhythm/bpm BPM", is_of_players=True)
    def set_tempo(self, request: Request) -> Task[None]:
        """Gives the source's tempo."""
        bpm = values.number("the tempo", request.arguments[0], BPM.low, BPM.high, "bpm")

        def given(snapshot: Snapshot) -> Settings:
            metre = beat.per_bar if (beat := snapshot.rhythm.beat) else None
            return replace(snapshot.settings, bpm=bpm, beats=(), beats_per_bar=metre)

        return self._correct(request, given)

    @command("rhythm/downbeat SECONDS", is_of_players=True)
    def set_downbeat(self, request: Request) -> Task[None]:
        """Gives a time in the source at which a bar begins."""
        time = values.number("the downbeat", request.arguments[0], 0, MAX_SECONDS, "s")

        def moved(snapshot: Snapshot) -> Settings:
            beats, settings = snapshot.beats.clip(0), snapshot.settings
            counts = np.arange(len(beats))
            phase = np.interp(time, beats, counts) % 1 if settings.beats else 0
            if _ON_THE_BEAT < phase < 1 - _ON_THE_BEAT:  # listed beats stay where they are listed
                settings = _with_beats(snapshot, np.interp(counts[:-1] + phase, counts, beats))
            return replace(settings, downbeat=time)

        return self._correct(request, moved)

    @command("rhythm/meter BEATS", is_of_players=True)
    def set_meter(self, request: Request) -> Task[None]:
        """Gives the beats in each of the source's bars."""
        beats = values.whole("the beats in a bar", request.arguments[0], 1, MAX_BEATS_PER_BAR)
        return self._correct(request, lambda old: replace(old.settings, beats_per_bar=beats))

    @command("rhythm/undo", is_of_players=True)
    def undo(self, request: Request) -> Task[None]:
        """Takes back the last of those corrections."""
        return self._correct(request, None)

    def _correct(self, request: Request, correction: Correction | None) -> Task[None]:
        players, player = self.host.players, request.player
        corrections = self.host.feature(Corrections)

        async def job() -> None:
            old = players.loaded(player)
            if not old.paths or old.source.fixed < old.source.audio.shape[1]:
                raise WormwayError(
                    "only a file's beats can be corrected; a capture has capture/tempo"
                )
            *earlier, own = corrections.steps_to(player, old)
            if not (correction or earlier):
                raise WormwayError("the beats of this source have not been corrected")
            settings = correction(old.snapshot) if correction else earlier[-1]
            new = await players.prepare(old.paths, self.state.mode(player).needs, settings)
            if selection := numbered_in(partial(self.state.get, player)):
                selection = await corrections.carried_over(selection, old.snapshot, new.snapshot)
            place = self.state.core.slots[player].position
            lines = [players.full_load_line(player, new)]
            await players.replace(player, new, request.at, lines, along=selection)
            players.send_seek(player, place, request.at)
            corrections.note(player, new, [*earlier, own] if correction else earlier[:-1])
            request.reply_done_for_player()

        return players.lanes[player].add(job())


def _beats_of(snapshot: Snapshot) -> Float64s:
    if len(snapshot.beats) < 4:
        raise WormwayError("this source has no beat to go by; give its tempo instead")
    return snapshot.beats.clip(0)


def _with_beats(snapshot: Snapshot, times: Float64s) -> Settings:
    """As a list, so that they still drift as the music does."""
    if not BPM.low <= (bpm := 60 / float(np.median(np.diff(times)))) <= BPM.high:
        raise WormwayError(f"that would be {bpm:.0f} bpm; a tempo is {BPM.low:g} to {BPM.high:g}")
    beats = GivenBeats(tuple(times.round(5).tolist()), (UNNUMBERED,) * len(times))
    return replace(snapshot.settings, bpm=None, beats=(beats,))
