"""`wormway compile`."""

from wormway.cli import terminal


def compile() -> None:
    """Compile every mode, every effect and the analysis now, instead of on first use."""
    from wormway.app.compiling import compile_everything

    with terminal.progress_bar("Compiling") as progress:
        missing = compile_everything(progress)
    terminal.notice("Everything is compiled." if missing else "Everything was compiled already.")
