"""Offline, other threads render some of the players in each quantum. Never on the audio thread.

A player goes to whichever thread claims it first, so a thread that is held up is not waited for
unless it has one in hand. Each reports into rings of its own, which are then passed on in order.
"""

from wormway.modes.common.events import Events, post
from wormway.native.atomics import Atomic, acquire, exchange, release
from wormway.native.compiler import kernel
from wormway.native.rings import consume, filled_cells
from wormway.native.structs import Struct
from wormway.rt.slots import Slot, render_slot


class Share(Struct):
    slot: Slot
    events: Events
    sent_notes: Events
    is_open: Atomic  # 1 until it is claimed
    is_done: Atomic


class Sharing(Struct):
    shares: list[Share]
    events: Events  # the engine's
    sent_notes: Events
    is_over: Atomic
    now: int = 0


@kernel
def render_together(sharing: Sharing, now: int) -> None:
    """Every slot that is playing, for one quantum."""
    sharing.now = now
    for index in range(len(sharing.shares) - 1, -1, -1):
        share = sharing.shares[index]
        is_playing = share.slot.playing is not None
        release(share.is_done, int(not is_playing))
        if is_playing:
            release(share.is_open, 1)
    for share in sharing.shares:
        _try(sharing, share)
    for share in sharing.shares:
        while acquire(share.is_done) == 0:
            pass
        _pass_on(share.events, sharing.events)
        _pass_on(share.sent_notes, sharing.sent_notes)


@kernel
def lend_a_hand(sharing: Sharing) -> None:
    """From the last player down, so that each tends to stay in one core's cache."""
    while acquire(sharing.is_over) == 0:
        for index in range(len(sharing.shares) - 1, 0, -1):
            _try(sharing, sharing.shares[index])


@kernel
def _try(sharing: Sharing, share: Share) -> None:
    if acquire(share.is_open) and exchange(share.is_open, 0):
        _report_to(share.slot, share.events, share.sent_notes)
        playing, leaving = share.slot.playing, share.slot.leaving
        render_slot(share.slot, sharing.now, False)
        for synth in (playing, leaving):
            if synth is not None:
                synth.player.events, synth.player.sent_notes = sharing.events, sharing.sent_notes
        release(share.is_done, 1)


@kernel
def _report_to(slot: Slot, events: Events, sent_notes: Events) -> None:
    for synth in (slot.playing, slot.leaving):
        if synth is not None:
            synth.player.events, synth.player.sent_notes = events, sent_notes


@kernel
def _pass_on(own: Events, events: Events) -> None:
    count = filled_cells(own.ring)
    for offset in range(count):
        event = own.cells[(own.ring.read.value + offset) % own.ring.capacity]
        about = event["player"] + 0, event["source"], event["unit"]
        values = event["first"], event["second"], event["offset"]
        post(events, event["kind"] + 0, event["time"], about, values, event["rate"])
    if count > 0:
        consume(own.ring, count)
