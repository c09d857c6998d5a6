"""Handing a player a later state of its source."""

from wormway.host.building.recordings import Winding, prepare_recording


def grow(rig, snapshot, dropped=0):
    """As if a capture had made this of the source."""
    old = rig.session.recording(0).source
    old.fixed = 0
    winding = Winding(old.tag, old.reel, 0, old.dropped + dropped, old.polarity)
    rig.show.players.settler.settle(
        0, prepare_recording(snapshot, rig.rate, (), winding), has_grown=True
    )
