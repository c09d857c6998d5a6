"""Rendering a loop: play on past its length, and go back where the sound best matches itself."""

import contextlib
import itertools
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from wormway.control.host import Host
from wormway.control.offline import render_pieces
from wormway.features.loop_export.audio import LoopAudio
from wormway.features.loop_export.join import MARGIN_SECONDS, Join
from wormway.features.loop_export.pulse import Pulse, PulseListener
from wormway.features.loop_export.search import IN_TIME_SECONDS, likeliest
from wormway.features.scores.score import Score
from wormway.features.trace.writer import tracing
from wormway_analysis.audio.spool import spooling
from wormway_analysis.base.arrays import Float32s, Int64s
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.base.output import written_whole
from wormway_analysis.base.progress import Progress, unreported
from wormway_analysis.snapshot.settings import Settings, window_and_hop

SHORTEST_SECONDS = 0.05

_SETTLING_SECONDS = 3.0  # for voices to come in, and effects to fill
_SEARCH_SECONDS = (8.0, 40.0)  # twice the loop, within these
_SCORED_SEARCH_SECONDS = 0.5  # at least
_AUDITIONS = 6


@contextlib.contextmanager
def looping(
    host: Host,
    samples: int,
    block: int | None,
    score: Score | None,
    trace: Path | None = None,
    *,
    output: Path | None = None,
    progress: Progress = unreported,
) -> Iterator[Iterator[Float32s]]:
    """Like `rendering`, for a loop. The render waits on disk, beside the output if there is one."""
    rate, channels = host.state.sample_rate, host.state.channels
    if samples < int(SHORTEST_SECONDS * rate):
        raise WormwayError(f"a loop lasts {SHORTEST_SECONDS} s at least, not {samples / rate:.3g}")
    starts = _starts(score, samples, rate)
    total = int(starts[-1]) + samples + round(MARGIN_SECONDS * rate)
    host.dispatcher.handlers["quit"] = lambda _request: None  # a score's end is only its length
    host.observers.append(listener := PulseListener(host.state.core.clock))
    with contextlib.ExitStack() as stack:
        draft = trace and stack.enter_context(written_whole(trace))
        try:
            spool = stack.enter_context(spooling(channels, output and output.resolve().parent))
            with tracing(draft, host.state):
                for piece in render_pieces(host, total, block, progress):
                    spool.append(piece.T)
        except OSError as error:
            raise WormwayError(
                f"{output or 'the loop'} can't be made: {error.strerror}. Try another place."
            ) from error
        pulses = listener.pulses(total)
        likely = itertools.islice(likeliest(spool, rate, starts, samples, pulses), _AUDITIONS)
        joins = ((Join(spool, rate, start, samples), cost) for start, cost in likely)
        join, _ = min(joins, key=lambda heard: heard[0].cost + heard[1])
        _warn_of_stumble(str(output or "The loop"), pulses, starts, samples, rate)
        ring = LoopAudio(spool, join, samples)
        if draft:
            _wind_trace(draft, ring, rate)
        yield ring.pieces()


def _starts(score: Score | None, samples: int, rate: int) -> Int64s:
    """Where the seam may land. All before it is replaced, so it comes before a score's changes."""
    first = _SETTLING_SECONDS
    last = first + float(np.clip(2 * samples / rate, *_SEARCH_SECONDS))
    entries = score.entries if score else []
    changes = [entry.seconds for entry in entries if entry.seconds > 0 and entry.name != "quit"]
    if changes and changes[0] < last:
        last = max(changes[0] - MARGIN_SECONDS, MARGIN_SECONDS + _SCORED_SEARCH_SECONDS)
        first = min(first, max(last / 2, MARGIN_SECONDS))
    return np.arange(round(first * rate), round(last * rate), window_and_hop(Settings(), rate)[1])


def _warn_of_stumble(
    name: str, pulses: Sequence[Pulse], starts: Int64s, samples: int, rate: int
) -> None:
    for pulse in pulses:
        if np.abs(pulse.miss(starts, samples)).min() > IN_TIME_SECONDS * rate:
            beats, bars = (pulse.nearest_span(starts, samples, n) for n in (1, pulse.per_bar))
            warn(
                f"{name} stumbles once a lap: {samples / rate:g} s is not a whole number of beats. "
                f"The nearest length that is: {beats / rate:.4f} s; in whole bars, "
                f"{bars / rate:.4f} s."
            )
            return


def _wind_trace(path: Path, ring: LoopAudio, rate: int) -> None:
    lines = []
    with path.open(encoding="utf-8") as file:
        for line in map(json.loads, file):
            if (place := ring.place_of(line["time"] * rate)) is not None:
                lines.append(line | {"time": round(place / rate, 7)})
    lines.sort(key=lambda line: line["time"])
    path.write_text("".join(f"{json.dumps(line)}\n" for line in lines), encoding="utf-8")
