"""Structs, atomics and the compiler: the code that knows addresses and Numba's internals.

It assumes a 64-bit machine.
"""
