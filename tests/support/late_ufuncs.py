"""librosa compiles every ufunc for every type as it is imported: 20 s, on a new machine.

Here each is compiled when it is called, for the one signature that NumPy would choose.
Wormway itself has no ufuncs.
"""

import functools
import re

import numpy as np


def install():
    import numba  # only now, as it reads its settings from the environment

    numba.vectorize, numba.guvectorize = _late(numba.vectorize), _late(numba.guvectorize)


def _late(eager):
    def declare(signatures, *layout, **options):
        def decorate(function):
            compiled = functools.cache(lambda one: eager([one], *layout, **options)(function))

            def call(*arguments, **keywords):
                fitting = next(each for each in signatures if _takes(each, arguments))
                return compiled(fitting)(*arguments, **keywords)

            return call

        return decorate

    return declare


def _takes(signature, arguments):
    kinds = re.findall(r"\w+", signature)[1:]
    pairs = zip(arguments, kinds, strict=False)
    return all(np.can_cast(given.dtype, kind) for given, kind in pairs if hasattr(given, "dtype"))
