"""Frames of LLRs from text, from .npy files and from arrays."""

import io

import numpy as np
from numpy.typing import ArrayLike, NDArray

from fxpdecoder.errors import FxpError
from fxpdecoder.files import PathLike, decode_text, read_bytes
from fxpdecoder.text_rows import number_rows


def read_llrs(path: PathLike, n: int) -> NDArray[np.float64]:
    """Return a row of n LLRs for each frame of a .npy file, or of a text file with a frame on each line."""
    data = read_bytes(path)
    text = None if data.startswith(np.lib.format.MAGIC_PREFIX) else decode_text(data, path)
    try:
        frames = checked_llrs(_load_array(data), n) if text is None else _parse_frames(text, n)
    except FxpError as error:
        raise FxpError(f"{path}: {error}") from None
    if not len(frames):
        raise FxpError(f"{path} holds no frames")
    return frames


def checked_llrs(llrs: ArrayLike, n: int) -> NDArray[np.float64]:
    try:
        array = np.asarray(llrs)
    except ValueError:
        raise FxpError(f"the frames differ in length; the code needs {n} LLRs in each") from None
    if array.dtype.kind not in "fiu":
        raise FxpError(f"LLRs must be real numbers, not of type {array.dtype}")
    if array.ndim not in (1, 2):
        raise FxpError(f"LLRs must be one frame or a row for each frame, not of shape {array.shape}")
    if array.shape[-1] != n:
        raise FxpError(f"a frame has length {array.shape[-1]}, but the code needs {n} LLRs")
    frames = np.atleast_2d(array).astype(np.float64)
    if np.isnan(frames).any():
        frame, bit = np.argwhere(np.isnan(frames))[0]
        raise FxpError(f"the LLR of frame {frame}, bit {bit} (counting from 0) is NaN")
    return frames


def _load_array(data: bytes) -> NDArray:
    try:
        return np.load(io.BytesIO(data), allow_pickle=False)
    except Exception as error:  # a damaged header fails in whichever way Python's parser does
        raise FxpError(f"not a readable .npy array of numbers ({error})") from None


def _parse_frames(text: str, n: int) -> NDArray[np.float64]:
    frames: list[NDArray[np.float64]] = []
    for row in number_rows(text):
        if len(row.cells) != n:
            raise row.error(
                f"the frame has length {len(row.cells)}, but the code needs {n} LLRs on each line"
            )
        if not frames and row.cells in ([str(bit + first) for bit in range(n)] for first in (0, 1)):
            raise row.error(
                "these look like column numbers: remove the line, or write 1.0 for 1 if they are LLRs"
            )
        frames.append(row.floats())
        if np.isnan(frames[-1]).any():
            raise row.error(f"LLR number {np.isnan(frames[-1]).argmax() + 1} is NaN")
    return np.array(frames).reshape(-1, n)
