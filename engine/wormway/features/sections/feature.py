"""`goto`, which is logged as a plain seek, and the news of each new section."""

import numpy as np

from wormway.control.callers import Request
from wormway.control.feature import Feature, command
from wormway.control.host import Host
from wormway.namespace.addresses import name_of
from wormway.namespace.routes import BAR
from wormway.sources.prepared import PreparedSource
from wormway.spec.common import PLAY, SPEED
from wormway_analysis.base.errors import WormwayError

_MOST_BARS = 4  # that a `goto` waits for a good seam
_IN_A_WORD = 0.5
# A voice's place moves to a jump's landing half a fade before it is heard there.
_EARLY_SECONDS, _LATE_SECONDS = 0.3, 0.02


class SectionFeature(Feature):
    def __init__(self, host: Host) -> None:
        super().__init__(host)
        self._sections: dict[int, tuple[int, int]] = {}  # by player: a source's tag, and a section
        self._listeners = host.subscribers.listening
        self._going: dict[int, Request] = {}

    @command("goto LABEL", is_of_players=True, is_exact=True)
    def goto(self, request: Request) -> None:
        """Goes to the section with that letter, at the next good bar line."""
        player, label = request.player, request.text.strip().upper()
        recording = self.host.players.loaded(player)
        labels = [each for _, each in recording.snapshot.sections]
        if label not in labels:
            known = ", ".join(list(dict.fromkeys(labels))[:26])
            raise WormwayError(f"there is no section {label[:20]}; this source has {known}")
        self._going[player] = request
        here = _section_at(recording, self._position(player))
        if labels[here] != label:
            goal = (labels * 2).index(label, here) % len(labels)
            self._go(request, recording, goal, request.at, _MOST_BARS)
        else:
            request.reply_done_for_player()

    def before_seek(self, player: int, at: int) -> None:
        self._going.pop(player, None)

    def tick(self) -> None:
        if self._listeners is not self.host.subscribers.listening:  # a new one is told at once
            self._listeners, self._sections = self.host.subscribers.listening, {}
        for player, built in self.state.built.items() if self._listeners else ():
            source, position = built.recording.source, self._position(player)
            tag, section = self._sections.get(player, (0, 0))
            if tag == source.tag and section < len(source.section_starts) - 1:
                start, end = source.section_starts[section : section + 2] / source.sample_rate
                if start - _EARLY_SECONDS <= position <= end + _LATE_SECONDS:
                    continue
                position += _EARLY_SECONDS
            now = source.tag, _section_at(built.recording, position)
            if now != self._sections.get(player):
                self._sections[player] = now
                label = built.recording.snapshot.sections[now[1]][1]
                self.host.subscribers.tell(name_of(player, "section"), [label])

    def _go(self, request: Request, song: PreparedSource, goal: int, after: int, bars: int) -> None:
        player, quantizer = request.player, self.host.dispatcher.quantizer

        def seek(at: int) -> None:
            start = song.source.section_starts[goal] / song.source.sample_rate
            if task := self.host.players.send_seek(player, float(start), at):
                self.loop.detach(task)
            request.reply_done_for_player()

        def at_the_bar(at: int) -> None:
            if self._going.get(player) is not request or self.state.recording(player) is not song:
                return
            if bars > 1 and not self._is_good_seam(player, song, at):
                self._go(request, song, goal, at + self.state.sample_rate // 10, bars - 1)
            else:
                seek(at)

        if song.snapshot.rhythm.beat and self.state.get(player, PLAY.name):
            quantizer.wait_for(BAR, 1, player, after, at_the_bar)
        else:
            seek(after)

    def _is_good_seam(self, player: int, song: PreparedSource, at: int) -> bool:
        """Whether the bar line at that sample ends a pair of bars, and cuts no word."""
        from wormway_analysis.rhythm.jumps import phrase_places

        state, rhythm = self.state, song.snapshot.rhythm
        ahead = (at - state.core.now) * SPEED.native(state.get(player, SPEED.name))
        row = np.abs(
            song.source.beats - self._position(player) * state.sample_rate - ahead
        ).argmin()
        assert rhythm.beat
        is_even = phrase_places(rhythm.beat, rhythm.sections)[row] % 2 == 0
        return bool(is_even and rhythm.beat.voice[row] < _IN_A_WORD)

    def _position(self, player: int) -> float:
        return self.state.core.slots[player].position


def _section_at(recording: PreparedSource, seconds: float) -> int:
    starts = recording.source.section_starts[1:-1]
    return int(np.searchsorted(starts, seconds * recording.source.sample_rate, "right"))
