"""Whether each bit of a code is sent, punctured or shortened."""

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.codes.code import Code

SENT, PUNCTURED, SHORTENED = ROLES = range(3)


def bit_roles(code: Code) -> NDArray[np.int64]:
    """Return one of the `ROLES` for each bit."""
    roles = np.full(code.n, SENT, np.int64)
    roles[code.punctured] = PUNCTURED
    roles[code.shortened] = SHORTENED
    return roles
