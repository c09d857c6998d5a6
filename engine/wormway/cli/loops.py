"""`wormway loops`."""

import json
from pathlib import Path
from typing import Annotated

import typer

from wormway.cli import options
from wormway.spec import values
from wormway.spec.limits import MAX_SECONDS
from wormway_analysis.audio.finish import Mastering
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.snapshot.parts import FRAMES
from wormway_analysis.snapshot.settings import Settings
from wormway_analysis.sources.snapshots import audio_files


@options.with_analysis_settings
def loops(
    sources: options.Sources,
    as_json: options.Json = False,
    output: Annotated[
        Path | None,
        typer.Option("-o", "--output", help="Write the source, with the best loop marked in it."),
    ] = None,
    split: Annotated[
        bool, typer.Option("--split", help="Also write the intro, the loop and the outro.")
    ] = False,
    pick: Annotated[
        int | None, typer.Option(min=1, help="Write this loop of the list, and not the best.")
    ] = None,
    min_seconds: Annotated[float | None, typer.Option(help="Shortest loop to list.")] = None,
    max_seconds: Annotated[float | None, typer.Option(help="Longest loop to list.")] = None,
    bits: Annotated[
        int | None, typer.Option(help="Bit depth: 16, 24 or 32 (float). Default: the source's.")
    ] = None,
    *,
    settings: Settings,
) -> None:
    """Find and rank loop points for a sampler."""
    from wormway.cli.delivery.looped import split_names, write_looped
    from wormway_analysis.audio.write import check_output
    from wormway_analysis.loops.ranking import ranked_loops

    for name, given in (("--min-seconds", min_seconds), ("--max-seconds", max_seconds)):
        if given is not None:
            values.number(name, given, 0, MAX_SECONDS)
    if min_seconds is not None and max_seconds is not None and min_seconds > max_seconds:
        raise WormwayError(f"--min-seconds {min_seconds:g} is over --max-seconds {max_seconds:g}")
    if split and not output:
        raise WormwayError("--split needs -o; its files are named after the output")
    if pick and not output:
        raise WormwayError("--pick needs -o; it chooses the loop that is written")
    if bits and not output:
        raise WormwayError("--bits needs -o; it sets the output's bit depth")

    finish = Mastering(bits)
    if output:
        check_output(output, loop=True, finish=finish, sources=audio_files(sources))
    snapshot = options.analysed(sources, settings, FRAMES)
    rate, (channels, samples) = snapshot.sample_rate, snapshot.audio.shape
    if output:
        inputs = [*audio_files(sources), *(Path(file.name) for file in snapshot.files)]
        check_output(
            output, rate, channels, samples=samples, loop=True, finish=finish, sources=inputs
        )
        for path in split_names(output) if split else ():
            check_output(path, sources=inputs)
    found = ranked_loops(
        snapshot.audio,
        rate,
        snapshot.frames,
        snapshot.rhythm,
        min_seconds=min_seconds,
        max_seconds=max_seconds,
    )
    if output:
        if (pick := pick or 1) > len(found):
            raise WormwayError(f"--pick {pick} is past the last loop in the list, {len(found)}")
        chosen = found[pick - 1].start, found[pick - 1].end
        write_looped(snapshot, audio_files(sources), output, chosen, finish, split)

    if as_json:
        rows = [{"start_sample": x.start, "end_sample": x.end, "score": x.score} for x in found]
        print(json.dumps(rows))
        return
    print(f"{'start':>10} {'end':>10} {'start s':>9} {'length s':>9} {'beats':>6} {'score':>6}")
    for loop in found:
        seconds = (loop.end - loop.start) / rate
        beats = round(seconds * snapshot.bpm / 60) if snapshot.bpm else "-"
        print(
            f"{loop.start:10} {loop.end:10} {loop.start / rate:9.3f} {seconds:9.3f} "
            f"{beats:>6} {loop.score:6.3f}"
        )
