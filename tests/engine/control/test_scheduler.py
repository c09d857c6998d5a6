"""The scheduler by itself."""

from types import SimpleNamespace

from wormway.control.scheduler import Scheduler


def test_messages_of_one_time_share_a_sample_while_the_timeline_is_corrected():
    state = SimpleNamespace(core=SimpleNamespace(now=0), sample_rate=48000, transport=None)
    readings, samples = iter([5000, 4000, 4500]), []
    scheduler = Scheduler(state, SimpleNamespace(sample_at=lambda _time: next(readings)))
    for time in (1.0, 1.0, 1.01):
        scheduler.at_time(time, samples.append)
    assert samples == [5000, 5000, 4500]
