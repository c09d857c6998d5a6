"""`wormway compile`."""

from wormway.cli import terminal


def compile() -> None:
    """Compile every mode and effect for this computer now, so that none has to wait on stage."""
    from wormway.app.compiling import compile_everything

    with terminal.progress_bar("Compiling") as progress:
        missing = compile_everything(progress)
    terminal.notice("Everything is compiled." if missing else "Everything was compiled already.")
