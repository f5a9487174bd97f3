"""Numba decorators for code that allocates nothing: without reference counts it compiles and runs faster.

Numba's cache notices changes in a function's own file only, so keep each kernel with its steps.
"""

from numba import njit

kernel = njit(cache=True, nogil=True, error_model="numpy", no_cfunc_wrapper=True, _nrt=False)
"""For a function that Python calls. The caller supplies all its arrays."""

step = njit(error_model="numpy", forceinline=True, no_cpython_wrapper=True, no_cfunc_wrapper=True, _nrt=False)
"""For a function that only kernels call."""
