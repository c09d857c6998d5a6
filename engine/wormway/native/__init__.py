"""Structs, atomics and the compiler: the only code that knows addresses. 64-bit machines only."""
