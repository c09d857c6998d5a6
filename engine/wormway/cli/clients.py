"""`wormway clients`."""

from pathlib import Path
from typing import Annotated

import typer

from wormway.cli import terminal
from wormway.spec import values
from wormway.spec.limits import DEFAULT_OSC_PORT

_NEXT_STEPS = {
    "SuperCollider/Wormway": "copy it into Platform.userExtensionDir, recompile, and see Examples",
    "Pd/wormway-help.pd": "open it in Pd",
    "Max/wormway.maxhelp": "open it in Max",
}


def clients(
    folder: Annotated[Path, typer.Argument(metavar="DIR", help="The folder to write to.")],
    osc_port: Annotated[
        int, typer.Option(help="The OSC port that the clients send to by default.")
    ] = DEFAULT_OSC_PORT,
    force: Annotated[bool, typer.Option("--force", help="Replace files that you edited.")] = False,
) -> None:
    """Write the client files for SuperCollider, Pd and Max."""
    from wormway.clients.folder import write_clients

    port = values.whole("--osc-port", osc_port, 1, 65_535)
    for path in write_clients(folder, port, replaces_edits=force):
        terminal.notice(f"Kept {path}, which has been edited; --force replaces it.")
    for name, step in _NEXT_STEPS.items():
        print(terminal.printable(f"{folder / name}: {step}"))
