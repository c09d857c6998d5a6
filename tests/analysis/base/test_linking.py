import os
import subprocess
import sys

PROGRAM = """
import numba
import numpy as np

from wormway_analysis.base.jit import compiled


@compiled(allocates=True)
def ours(values):
    return np.flatnonzero(values)


@numba.njit
def theirs(values):
    return np.max(values)


ours(np.ones(4, np.float32))
assert theirs(np.arange(8, dtype=np.float32)[::2]) == 6
"""


def test_a_programs_own_numba_code_runs_after_a_kernel_is_compiled(tmp_path):
    """Both use some of Numba's helpers, and the kernel's copies have other signatures."""
    (program := tmp_path / "program.py").write_text(PROGRAM)
    subprocess.run(
        [sys.executable, program], env=os.environ | {"XDG_CACHE_HOME": str(tmp_path)}, check=True
    )
