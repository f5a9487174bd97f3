"""Reads the messages that a user wants encoded."""

import re

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.errors import FxpError
from fxpdecoder.support.files import PathLike, about, decode_text, read_bytes

_COMMENT = re.compile("#|%|//")
_NO_PART_OF_A_BIT = re.compile(r"""[\s,;_'"\[\]]""")


def read_messages(path: PathLike, k: int) -> NDArray[np.uint8]:
    """Return a row for each line of k bits. Spaces, commas, quotes, comments and blank lines are skipped."""
    data = read_bytes(path)
    messages = []
    with about(path):
        for number, line in enumerate(decode_text(data).splitlines(), 1):
            bits = _NO_PART_OF_A_BIT.sub("", _COMMENT.split(line)[0])
            if other := re.search("[^01]", bits):
                raise FxpError(f"line {number}: a message is a line of 0s and 1s, but this has {other[0]!r}")
            if len(bits) not in (0, k):
                raise FxpError(f"line {number}: a message has k = {k} bits, but this has {len(bits)}")
            messages += [np.frombuffer(bits.encode(), np.uint8) - np.uint8(ord("0"))] if bits else []
        if not messages:
            raise FxpError(f"it holds no message; write a line of {k} 0s and 1s for each")
    return np.array(messages)
