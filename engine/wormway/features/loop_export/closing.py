"""Rendering a loop: play on past its length, and go back where the sound best matches itself."""

import contextlib
import itertools
import json
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from wormway.control.host import Host
from wormway.control.offline import render_with_stems
from wormway.features.loop_export.audio import LoopAudio
from wormway.features.loop_export.join import MARGIN_SECONDS, Join
from wormway.features.loop_export.pulse import Pulse, PulseListener
from wormway.features.loop_export.search import likeliest
from wormway.features.scores.score import Score
from wormway.features.trace.writer import tracing
from wormway.route_planning.slack import SLIGHT
from wormway_analysis.audio.spool import spooling
from wormway_analysis.base.arrays import Float64s, Int64s
from wormway_analysis.base.errors import WormwayError, warn
from wormway_analysis.base.output import written_whole
from wormway_analysis.base.progress import Progress, unreported
from wormway_analysis.snapshot.settings import Settings, window_and_hop

SHORTEST_SECONDS = 0.05

_SETTLING_SECONDS = 3.0  # for voices to come in, and effects to fill
_SEARCH_SECONDS = (8.0, 40.0)  # twice the loop, within these
_SCORED_SEARCH_SECONDS = 0.5  # at least
_AUDITIONS = 6
_EXACT_SECONDS = 0.001  # whole bars that are this near the length are taken to have it
_IN_TIME_SECONDS = 0.01  # about as far as any seam may move its landing
_OTHER_LENGTH, _OUT_OF_TIME, _STRETCHED = 8.0, 4.0, 0.05  # as costs; that of a seam is 1 at most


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
    stems: Sequence[Host] = (),
) -> Iterator[LoopAudio]:
    """A loop of so many samples, or else of the nearest whole bars.

    The render waits on disk, beside the output if there is one.
    """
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
            spool = stack.enter_context(
                spooling(channels * (1 + len(stems)), output and output.resolve().parent)
            )
            with tracing(draft, host.state):
                for piece in render_with_stems([host, *stems], total, block, progress):
                    spool.append(piece.T)
                pulses = listener.pulses(total)
                spans, faults = _laps(pulses, starts, samples, rate)
                if (more := int(np.max(starts + spans) - starts[-1] - samples)) > 0:
                    for piece in render_with_stems([host, *stems], more, block):
                        spool.append(piece.T)
                    pulses = listener.pulses(total + more)
                    spans, faults = _laps(pulses, starts, samples, rate)
                    faults[spans > samples + more + starts[-1] - starts] += 2 * _OTHER_LENGTH
        except OSError as error:
            raise WormwayError(
                f"{output or 'the loop'} can't be made: {error.strerror}. Try another place."
            ) from error
        likely = itertools.islice(
            likeliest(spool, rate, starts, spans, faults, has_pulse=bool(pulses)), _AUDITIONS
        )
        joins = (
            (Join(spool, rate, channels, start, span), span, cost) for start, span, cost in likely
        )
        join, span, _ = min(joins, key=lambda heard: heard[0].cost + heard[2])
        # All keeps its time in the file, unless that would then begin within a bar.
        origin = -(-join.land // span) * span
        if pulses and not score:
            line = round(pulses[0].bar_line_near(origin))
            origin = line if abs(line - origin) > _EXACT_SECONDS * rate else origin
        length = samples if abs(samples / span - 1) <= SLIGHT else span
        ring = LoopAudio(spool, rate, join, length, origin, is_stretched=length != span)
        _tell(str(output or "The loop"), ring, join, pulses, samples, rate)
        if draft:
            _wind_trace(draft, ring, rate)
        yield ring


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


def _laps(
    pulses: Sequence[Pulse], starts: Int64s, samples: int, rate: int
) -> tuple[Int64s, Float64s]:
    """From each start, the span of the first pulse's whole bars, and what is wrong with it."""
    if not pulses:
        return np.full(len(starts), samples), np.zeros(len(starts))
    spans = pulses[0].whole_bars(starts, samples)
    strain = abs(samples / spans - 1)
    faults = np.where(strain > SLIGHT, _OTHER_LENGTH + strain, _STRETCHED * strain / SLIGHT)
    for pulse in pulses[1:]:
        faults += _OUT_OF_TIME * (abs(pulse.miss(starts, spans)) > _IN_TIME_SECONDS * rate)
    return np.where(abs(spans - samples) < _EXACT_SECONDS * rate, samples, spans), faults


def _tell(
    name: str, ring: LoopAudio, join: Join, pulses: Sequence[Pulse], asked: int, rate: int
) -> None:
    span, start = np.array([join.leave - join.land]), np.array([join.land])
    if ring.samples != asked:
        warn(
            f"{name} lasts {ring.samples / rate:.4f} s, to be whole bars: "
            f"{asked / rate:g} s would take a stretch of over {SLIGHT:.0%}."
        )
    elif ring.splices:
        warn(f"{name} is stretched by {asked / span[0] - 1:+.2%} to be whole bars.")
    if any(abs(each.miss(start, span)[0]) > 2 * _IN_TIME_SECONDS * rate for each in pulses[1:]):
        warn(f"{name} stumbles once a lap: its players differ in tempo, and it keeps the first's.")


def _wind_trace(path: Path, ring: LoopAudio, rate: int) -> None:
    lines = []
    with path.open(encoding="utf-8") as file:
        for line in map(json.loads, file):
            if (place := ring.place_of(line["time"] * rate)) is not None:
                lines.append(line | {"time": round(place / rate, 7)})
    lines.sort(key=lambda line: line["time"])
    path.write_text("".join(f"{json.dumps(line)}\n" for line in lines), encoding="utf-8")
