"""`wormway mosaic`."""

from collections.abc import Sequence
from dataclasses import fields, replace
from pathlib import Path
from typing import Annotated, Any

import typer

from wormway.cli import options, terminal
from wormway_analysis.base.errors import WormwayError
from wormway_analysis.base.output import check_picture
from wormway_analysis.mosaic.recipe import Recipe
from wormway_analysis.sources.snapshots import audio_files


def _option(name: str, *letters: str) -> Any:
    text = next(field.metadata["help"] for field in fields(Recipe) if field.name == name)
    return typer.Option(*letters, f"--{name.replace('_', '-')}", help=text)


def mosaic(
    sources: options.Sources,
    target: Annotated[str, typer.Option(metavar="FILE", help="The recording to rebuild.")],
    output: options.Output,
    basic: Annotated[
        bool, typer.Option("--basic", help="Match the target closely, ignoring -r, -p and -c.")
    ] = False,
    repetition: Annotated[int, _option("repetition", "-r")] = Recipe.repetition,
    polyphony: Annotated[int, _option("polyphony", "-p")] = Recipe.polyphony,
    continuity: Annotated[int, _option("continuity", "-c")] = Recipe.continuity,
    iterations: Annotated[int, _option("iterations", "-L")] = Recipe.iterations,
    griffin_lim: Annotated[int, _option("griffin_lim")] = Recipe.griffin_lim,
    pitch_shift: Annotated[int, _option("pitch_shift")] = Recipe.pitch_shift,
    paper: Annotated[
        bool, typer.Option("--paper", help="Use the settings of 'Let it Bee', at 22,050 Hz.")
    ] = False,
    sample_rate: Annotated[int | None, _option("sample_rate")] = None,
    seed: Annotated[int, typer.Option(help="Random seed. The same seed gives the same audio.")] = 0,
    plot: Annotated[
        Path | None,
        typer.Option(metavar="FILE", help="Plot which source frames were used (.png or .svg)."),
    ] = None,
) -> None:
    """Rebuild a target recording out of the source's sound."""
    from wormway_analysis.audio.write import check_output, write_audio
    from wormway_analysis.metadata.edits import moved, remade
    from wormway_analysis.mosaic.figure import draw
    from wormway_analysis.mosaic.inputs import read_source, read_target
    from wormway_analysis.mosaic.weaving import Weaver

    recipe = Recipe(
        basic=basic,
        paper=paper,
        repetition=repetition,
        polyphony=polyphony,
        continuity=continuity,
        iterations=iterations,
        griffin_lim=griffin_lim,
        pitch_shift=pitch_shift,
        seed=seed,
        sample_rate=sample_rate,
    )
    inputs, remedies = audio_files([*sources, target]), () if paper else ("--sample-rate",)
    check_output(output, recipe.fixed_rate, sources=inputs, options=remedies)
    _check_plot(plot, output, inputs)

    with terminal.progress_bar("Mosaic") as progress:
        sounds = read_source(sources, progress), read_target(target, progress)
        inputs += [Path(file.name) for sound in sounds for file in sound.files]  # a snapshot's own
        weaver = Weaver(*sounds, recipe)
        rate, channels, samples = weaver.sample_rate, weaver.channels, weaver.samples
        check_output(output, rate, channels, samples=samples, sources=inputs, options=remedies)
        _check_plot(plot, output, inputs)
        source, model = sounds
        cues = moved(model.metadata.cues, 0, rate / model.sample_rate)  # the two line up
        metadata = replace(
            remade(source.metadata, semitones=None, keeps_tempo=False), cues=tuple(cues)
        )
        write_audio(
            output,
            weaver.pieces(progress),
            rate,
            channels,
            samples=samples,
            layout=source.layout,
            metadata=metadata,
        )
    if weaver.study is None:
        undrawn = f", and {plot} is not drawn" if plot else ""
        terminal.notice(f"Nothing in {target} could be matched, so {output} is silent{undrawn}.")
    elif plot:
        draw(weaver.study, plot)


def _check_plot(plot: Path | None, output: Path, inputs: Sequence[Path]) -> None:
    if plot:
        check_picture(plot, inputs)
        if plot.resolve() == output.resolve():
            raise WormwayError(f"{plot} is both the output and the plot; give them different names")
