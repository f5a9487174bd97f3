"""Frames of LLRs from text, from .npy files and from arrays."""

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fxpdecoder import npy
from fxpdecoder.codes.code import Code
from fxpdecoder.codes.loading import CodeLike, load_code
from fxpdecoder.errors import FxpError, notify
from fxpdecoder.files import PathLike, about, decode_text, read_bytes
from fxpdecoder.text_rows import Row, Rows


def read_llrs(path: PathLike, code: CodeLike) -> NDArray[np.float64]:
    """Return a row of n LLRs for each frame of a .npy file, or of a text file with a frame on each line."""
    code, data = load_code(code), read_bytes(path)
    with about(path):
        llrs = npy.read_npy(data) if data.startswith(npy.MAGIC) else _parse_frames(decode_text(data), code)
        if not llrs.size:
            raise FxpError("the file holds no frames")
        return checked_llrs(llrs, code)


def checked_llrs(llrs: ArrayLike, code: Code) -> NDArray[np.float64]:
    """Take frames of all n bits or of the sent bits alone, and fill in the others."""
    try:
        array = np.asarray(llrs)
    except ValueError:
        raise FxpError(f"the frames differ in length; {_needed(code)}") from None
    if array.dtype.kind not in "fiu":
        raise FxpError(f"LLRs must be real numbers, not of type {array.dtype}")
    if array.ndim not in (1, 2):
        raise FxpError(f"LLRs must be one frame or a row for each frame, not of shape {array.shape}")
    if array.shape[-1] not in (code.n, len(code.sent)):
        raise FxpError(f"a frame has length {array.shape[-1]}, but {_needed(code)}")
    given = np.atleast_2d(array)
    if np.isnan(given).any():
        frame, bit = np.argwhere(np.isnan(given))[0]
        raise FxpError(f"the LLR of frame {frame}, bit {bit} (counting from 0) is NaN")
    if given.shape[1] == code.n:
        if given[:, code.punctured].any():
            notify("the LLRs of punctured bits are replaced by 0; to use them, set punctured to none")
        given = given[:, code.sent]
    frames = np.zeros((len(given), code.n))
    frames[:, code.sent], frames[:, code.shortened] = given, np.inf
    return frames


def _needed(code: Code) -> str:
    sent = f", or {len(code.sent)} for the sent bits alone" if len(code.sent) < code.n else ""
    return f"the code needs {code.n} LLRs in each frame{sent}"


def _parse_frames(text: str, code: Code) -> NDArray[np.float64]:
    frames: list[NDArray[np.float64]] = []
    for row in Rows(text).skip_titles():
        length = len(row.cells)
        if length not in (code.n, len(code.sent)):
            raise row.error(f"the frame has length {length}, but {_needed(code)}")
        if frames and length != len(frames[0]):
            raise row.error(f"the frame has length {length}, but the first has {len(frames[0])}")
        if not frames and _counts_columns(row):
            raise row.error("these look like column numbers: remove the line, or write LLRs with decimals")
        frames.append(row.floats())
        if np.isnan(frames[-1]).any():
            raise row.error(f"LLR number {np.isnan(frames[-1]).argmax() + 1} is NaN")
    return np.array(frames)


def _counts_columns(row: Row) -> bool:
    """In a very short code, such a row is as likely to be LLRs."""
    length = len(row.cells)
    return length > 8 and row.cells in (list(map(str, range(first, first + length))) for first in (0, 1))
