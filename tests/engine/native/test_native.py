import gc
import threading
import weakref

import numba
import numpy as np
import pytest

from wormway.native import compiler
from wormway.native.atomics import acquire
from wormway.native.compiler import entry_point, kernel
from wormway.native.fingerprints import fingerprint
from wormway.native.hints import FixedMatrix, Vector
from wormway.native.rings import Ring, consume, filled_cells, free_cells, new_ring, publish
from wormway.native.structs import Struct
from wormway_analysis.base.jit import compiled


class Leaf(Struct):
    weight: float


class Branch(Struct):
    table: FixedMatrix[np.float32]
    totals: Vector[np.float64]
    leaves: list[Leaf]
    chosen: Leaf | None = None
    is_done: bool = False


@kernel
def weigh(branch: Branch, row: int) -> float:
    for index in range(len(branch.leaves)):
        branch.totals[index] = branch.leaves[index].weight * branch.table[row, index]
    before, branch.chosen, branch.is_done = branch.chosen, branch.leaves[1], True
    return -1.0 if before is None else before.weight


def branch():
    table = np.arange(4, dtype=np.float32).reshape(2, 2)
    return Branch(table, np.zeros(2), [Leaf(10), Leaf(100)])


@pytest.mark.parametrize("run", [entry_point, lambda plain: plain], ids=["compiled", "python"])
def test_a_kernel_reads_and_writes_named_fields(run):
    state = branch()
    assert [run(weigh)(state, 1), run(weigh)(state, 1)] == [-1, 100]
    assert state.totals.tolist() == [20, 300] and state.is_done


@pytest.mark.parametrize(
    ("field", "wrong"),
    [
        ("table", np.zeros((2, 2))),
        ("table", np.zeros((2, 4), np.float32)[:, ::2]),
        ("totals", np.zeros((2, 2))),
        ("totals", np.frombuffer(bytes(16))),
        ("chosen", new_ring(1)),
        ("leaves", [new_ring(1)]),
    ],
)
def test_a_field_refuses_what_a_kernel_would_misread(field, wrong):
    with pytest.raises(TypeError, match=field):
        setattr(branch(), field, wrong)


def test_a_struct_keeps_alive_what_it_points_to():
    state = branch()
    state.chosen = Leaf(1)
    leaf = weakref.ref(state.chosen)
    gc.collect()
    assert leaf() is not None
    state.chosen = None
    assert leaf() is None


class Pipe(Struct):
    ring: Ring
    cells: Vector[np.int64]
    received: Vector[np.int64]


@kernel
def produce(pipe: Pipe) -> None:
    while pipe.ring.written.value < len(pipe.received):
        if free_cells(pipe.ring):
            pipe.cells[pipe.ring.written.value % pipe.ring.capacity] = pipe.ring.written.value
            publish(pipe.ring, 1)


@kernel
def receive(pipe: Pipe) -> None:
    while pipe.ring.read.value < len(pipe.received):
        if filled_cells(pipe.ring):
            number = pipe.ring.read.value
            pipe.received[number] = pipe.cells[number % pipe.ring.capacity]
            consume(pipe.ring, 1)


def test_a_ring_carries_everything_in_order_between_two_threads():
    pipe = Pipe(new_ring(4001), np.zeros(4001, np.int64), np.zeros(200_000, np.int64))
    threads = [threading.Thread(target=entry_point(end), args=[pipe]) for end in (produce, receive)]
    for thread in threads:
        thread.start()
    for thread in threads:
        thread.join()
    assert np.array_equal(pipe.received, np.arange(200_000))


def test_a_kernel_that_was_half_saved_is_compiled_again(monkeypatch, tmp_path):
    monkeypatch.setattr(compiler, "_file_of", lambda _: tmp_path / "code")
    compiler.machine_code(acquire)
    whole = (tmp_path / "code").read_bytes()
    (tmp_path / "code").write_bytes(whole[:100])
    assert compiler.machine_code(acquire).symbol and (tmp_path / "code").stat().st_size > 100


SOURCE = """
from wormway.native.compiler import inner_loop, kernel, shared_kernel
from wormway.native.structs import Struct
STEP, UNUSED = 2, 5
class Inner(Struct):
    __qualname__ = f"Inner{SERIAL}"  # Numba tells types apart by name
    count: int
class State(Struct):
    __qualname__ = f"State{SERIAL}"
    inner: Inner
def prepare(): return 1
@shared_kernel
def large(x: int) -> int: return x * 7
@kernel
def helper(x: int) -> int: return x + STEP
@kernel
def entry(state: State) -> int: return large(helper(state.inner.count))
"""


@pytest.mark.parametrize(
    ("old", "new", "recompiled"),
    [
        ("return 1", "return 2", []),
        ("2, 5", "2, 6", []),
        ("\nSTEP", "\n\n\nSTEP", []),
        ("2, 5", "3, 5", ["entry"]),
        ("x + STEP", "x - STEP", ["entry"]),
        ("@kernel\ndef helper", "@inner_loop\ndef helper", ["entry"]),
        ("    count: int", "    first: int\n    count: int", ["entry"]),
        ("x * 7", "x * 8", ["large"]),
        ("large(x: int)", "large(x: float)", ["large", "entry"]),
    ],
)
def test_an_edit_recompiles_just_what_it_affects(old, new, recompiled):
    def digests(text):
        exec(text, names := {"__name__": __name__, "SERIAL": abs(hash(text))})
        return {f.__name__: fingerprint(f).digest for f in compiler.with_callees(names["entry"])}

    before, after = digests(SOURCE), digests(SOURCE.replace(old, new))
    assert [name for name in before if before[name] != after[name]] == recompiled


def test_a_program_can_still_use_numba_for_itself():
    """It shares Numba's own helpers, such as `max`, which were compiled here without a body."""
    branch = compiled()(lambda x: max(x, 2.0) + abs(x))
    assert branch(-3.0) == numba.njit(error_model="numpy", _nrt=False)(branch.py_func)(-3.0) == 5
