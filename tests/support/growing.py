"""Handing a player a later state of its source."""

from wormway.sources.prepared import Placement, prepare_source


def grow(rig, snapshot, dropped=0):
    """As if a capture had made this of the source."""
    old = rig.state.recording(0).source
    old.fixed = 0
    placement = Placement(old.tag, old.timeline, 0, old.dropped + dropped, old.polarity)
    rig.settle(prepare_source(snapshot, rig.rate, (), placement))
