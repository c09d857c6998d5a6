import threading

import pytest

from wormway.control.loop import MOST_WAITING, ControlLoop, Lane
from wormway_analysis.base.errors import WormwayError


@pytest.fixture
def loop():
    loop = ControlLoop()
    loop.run(lambda: None, lambda: None)
    yield loop
    loop.stop()


def here():
    return threading.current_thread().name


async def three_places(loop):
    return here(), await loop.in_worker(here), here()


def test_a_coroutine_comes_back_to_the_control_thread(loop):
    places = loop.wait(loop.call(loop.start, three_places(loop)))
    assert places == ("control", "worker", "control") and not loop.is_current()


def test_offline_all_is_done_at_once_on_the_calling_thread():
    loop = ControlLoop()
    assert loop.start(three_places(loop)).result(0) == (here(),) * 3


def test_a_failure_reaches_its_caller_and_the_loop_goes_on(loop):
    with pytest.raises(ZeroDivisionError):
        loop.wait(loop.call(loop.in_worker, divmod, 1, 0))
    assert loop.call(divmod, 7, 2) == (3, 1)


def test_a_lane_keeps_its_order_behind_a_slow_job_and_can_be_full(loop):
    lane, go, done = Lane(loop, "player 1"), threading.Event(), []

    async def job(number):
        if number == 0:
            await loop.in_worker(go.wait)
        done.append(number)

    tasks = [loop.call(lane.add, job(number)) for number in range(MOST_WAITING)]
    try:
        with pytest.raises(WormwayError, match="player 1 has too many loads"):
            loop.call(lane.add, job(-1))
        assert done == []
    finally:
        go.set()
    loop.wait(tasks[-1])
    assert done == list(range(MOST_WAITING))


def test_a_call_after_the_end_is_refused_and_does_not_hang(loop):
    stopping = threading.Thread(target=loop.stop)
    stopping.start(), stopping.join()
    with pytest.raises(WormwayError, match="has stopped"):
        loop.call(here)
