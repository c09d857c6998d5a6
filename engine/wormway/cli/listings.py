"""`wormway devices`, `wormway params` and `wormway cache`."""

from collections.abc import Sequence
from typing import Annotated

import typer

from wormway.cli import terminal
from wormway_analysis.sources.cache import cache_usage, clear_cache


def devices() -> None:
    """List the audio devices and MIDI ports."""
    from wormway.devices import portaudio
    from wormway.devices.choosing import NO_PORTAUDIO, NO_SOUND_CARD
    from wormway.midi.systems import NO_MIDI, systems

    portaudio.include_asio()
    outputs = portaudio.outputs() if portaudio.is_installed() else []
    if not outputs:
        lack = NO_SOUND_CARD if portaudio.is_installed() else NO_PORTAUDIO
        terminal.notice(f"Only the null device can play: {lack}.")
    rows = [
        (
            str(side.index),
            terminal.printable(f"{side.name} ({side.host_api})"),
            f"{side.channels} {kind}, {side.sample_rate} Hz" + ", the default" * side.is_default,
        )
        for kind, sides in (("ch", outputs), ("inputs", portaudio.inputs() if outputs else []))
        for side in sides
    ]
    _print_columns([*rows, ("", "null", "runs in real time with no sound card")])
    if not (found := systems()):
        terminal.notice(f"No MIDI port can be opened: {NO_MIDI}.")
    ports = [
        (option, terminal.printable(f"{name} ({system.title})"))
        for option, is_input in (("--midi-in", True), ("--midi-out", False))
        for system in found
        for name in system.ports(is_input)
    ]
    if ports:
        print()
        _print_columns(ports)


def params() -> None:
    """List the parameters and commands for OSC and --set."""
    from wormway.features.registry import BUILT_IN
    from wormway.namespace.reference import command_rows, parameter_rows

    _print_columns([("parameter", "values", "default", "applies to", ""), *parameter_rows()])
    print()
    _print_columns([("command", "arguments", "applies to", ""), *command_rows(BUILT_IN)])
    print("\nOver OSC: /wormway/NAME for player 1, and /wormway/3/NAME for player 3.")


def cache(
    clear: Annotated[bool, typer.Option("--clear", help="Delete the cached analyses.")] = False,
) -> None:
    """Show or clear the analysis cache."""
    if clear:
        clear_cache()
    usage = cache_usage()
    print(
        f"{terminal.printable(str(usage.folder))}: {usage.entries} snapshots, "
        f"{usage.bytes / 1e9:.2f} of {usage.limit / 1e9:g} GB"
    )


def _print_columns(rows: Sequence[Sequence[str]]) -> None:
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    for row in rows:
        print("  ".join(map(str.ljust, row, widths)).rstrip())
