"""The scheduler by itself."""

from types import SimpleNamespace

import numpy as np

from tests.support import signals
from tests.support.rig import Rig
from wormway.control.callers import Request, StrictCaller
from wormway.control.offline import render_into
from wormway.control.scheduler import Scheduler


def test_messages_of_one_time_share_a_sample_while_the_timeline_is_corrected():
    state = SimpleNamespace(
        commands=None, core=SimpleNamespace(now=0), sample_rate=48000, transport=None
    )
    readings, samples = iter([5000, 4000, 4500]), []
    scheduler = Scheduler(state, SimpleNamespace(sample_at=lambda _time: next(readings)))
    for time in (1.0, 1.0, 1.01):
        scheduler.at_time(time, samples.append)
    assert samples == [5000, 5000, 4500]


def test_what_waits_to_be_heard_sees_a_change_obeyed_since_the_tick_began():
    rig, seen = Rig(signals.tone(440)), []
    rig.host.dispatcher.obey(Request("gain", [-20], StrictCaller(), 8192))
    rig.host.scheduler.when_heard(8192, lambda _at: seen.append(rig.state.get(0, "gain")))
    render_into(np.zeros((16_384, rig.state.channels), np.float32), rig.state, 256)
    rig.host.scheduler.do_next()
    assert seen == [-20]
