"""The groups of checks that can have weights of their own: a code's layers, or its check degrees."""

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code
from fxpdecoder.codes.row_order import rows_in_a_block


def check_groups(code: Code, kind: str) -> NDArray[np.int32]:
    """Return each check's group, counted from 0: its "layer", or the rank of its "degree" from the least.

    A layer is a block row of a quasi-cyclic code, and a single row of any other.
    """
    if kind == "degree":
        return np.unique(code.check_degrees, return_inverse=True)[1].astype(np.int32)
    return np.arange(code.m, dtype=np.int32) // rows_in_a_block(code)
