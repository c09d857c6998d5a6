"""The engine's side of a trial."""

import tempfile
from collections.abc import Sequence
from pathlib import Path

from wormway.host.own.drafts import Draft, Mistake
from wormway.host.own.guard import MachineCode
from wormway.host.own.reading import OwnMode, read_mode
from wormway.host.own.trial import try_draft
from wormway.host.workers import Workers
from wormway.modes.contract import Mode
from wormway_analysis.errors import WormwayError
from wormway_analysis.progress import unreported
from wormway_analysis.snapshot.snapshot import Snapshot


def is_vetted(mode: Mode, snapshot: Snapshot) -> bool:
    return not isinstance(mode, OwnMode) or snapshot in mode.tried_on


def vet(workers: Workers, mode: Mode, snapshots: Sequence[Snapshot], sample_rate: int) -> None:
    """Make a user's mode ready to play these, or raise."""
    untried = [snapshot for snapshot in snapshots if not is_vetted(mode, snapshot)]
    if untried and isinstance(mode, OwnMode):
        code = _tried(workers, mode.draft, mode.guarded.code, untried, sample_rate)
        if mode.guarded.code is None:
            mode.guarded.link(code)
        mode.tried_on.update(untried)


def vetted(workers: Workers, draft: Draft, snapshots: Sequence[Snapshot], rate: int) -> OwnMode:
    """The file runs in this process only once it has passed in another."""
    code = _tried(workers, draft, None, snapshots, rate)
    mode = read_mode(draft)
    mode.guarded.link(code)
    mode.tried_on.update(snapshots)
    return mode


def _tried(
    workers: Workers,
    draft: Draft,
    code: MachineCode | None,
    snapshots: Sequence[Snapshot],
    sample_rate: int,
) -> MachineCode:
    with (
        tempfile.TemporaryDirectory(prefix="wormway-", ignore_cleanup_errors=True) as folder,
        workers.hired("its trial") as worker,
    ):
        files = {str(Path(folder) / str(n)): each for n, each in enumerate(set(snapshots))}
        for file, snapshot in files.items():
            snapshot.save(file)
        try:
            return worker.call(try_draft, unreported, draft, code, list(files), sample_rate)
        except WormwayError as error:
            worker.kill()  # it may be in an endless loop
            is_named = str(error).startswith(str(draft.path))
            raise (Mistake(error) if is_named else draft.mistake(None, str(error))) from None
