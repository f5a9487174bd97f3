"""NumPy archives, dense or from `scipy.sparse.save_npz`. Ours add which bits are sent, and how."""

import io
import zipfile

import numpy as np
from numpy.typing import NDArray
from scipy import sparse

from fxpdecoder.codes.code import Code
from fxpdecoder.codes.formats.variables import choose_variable
from fxpdecoder.codes.framing import Framing, NrBlock
from fxpdecoder.codes.limits import MOST_UNPACKED_BYTES, require_size
from fxpdecoder.codes.matrices import code_of_matrix
from fxpdecoder.errors import FxpError
from fxpdecoder.support.npy import read_npy

MAGIC = b"PK\x03\x04"
FORMAT_VERSION = 1
FRAMED_VERSION = 2
"""Only a code with a standard's framing is written so, which an earlier release would read wrongly."""
_VERSION_KEY = "fxpdecoder_version"
_FRAMING_KEYS = ("selected", "encoder_checks", "nr_block")


def read_npz(data: bytes, z: int | None, variable: str | None) -> Code:
    """Read SciPy's sparse matrix, or else the dense array that `variable` or its shape picks."""
    arrays = unpack(data)
    if not {"format", "shape", "data"} <= arrays.keys():
        return code_of_matrix(
            arrays[choose_variable({name: each.shape for name, each in arrays.items()}, variable)], z
        )
    if arrays["shape"].shape != (2,) or arrays["shape"].dtype.kind not in "iu":
        raise FxpError("the sparse matrix must have two dimensions")
    require_size(int(arrays["shape"][0]), int(arrays["shape"][1]), arrays["data"].size)
    try:
        matrix = sparse.load_npz(io.BytesIO(data))
        # SciPy's compiled conversions trust the indices.
        if hasattr(matrix, "check_format"):
            matrix.check_format(full_check=True)
    except Exception as error:
        raise FxpError(f"the sparse matrix contradicts itself: {error}") from None
    code = code_of_matrix(matrix)
    if _VERSION_KEY not in arrays:
        return code
    if (version := arrays[_VERSION_KEY].tolist()) not in (FORMAT_VERSION, FRAMED_VERSION):
        raise FxpError(f"this release reads its matrix files up to version {FRAMED_VERSION}, not {version}")
    framing = _framing(arrays, code.n) if version == FRAMED_VERSION else None
    return code.replace(punctured=arrays.get("punctured"), shortened=arrays.get("shortened"), framing=framing)


def _framing(arrays: dict[str, NDArray], n: int) -> Framing:
    selected, checks, block = (arrays.get(name, np.empty(())) for name in _FRAMING_KEYS)
    has_shapes = selected.ndim == 1 and checks.shape[1:] == (n,) and block.shape in ((0,), (4,))
    has_types = {selected.dtype.kind, block.dtype.kind} == {"i"} and checks.dtype == bool
    if not (has_shapes and has_types and (not len(block) or 0 <= block[-1] <= 3)):
        raise FxpError("the arrays that describe the frame are missing or damaged")
    bits_of_checks = tuple(np.flatnonzero(row).astype(np.int32) for row in checks)
    return Framing(selected, bits_of_checks, NrBlock(*block.tolist()) if len(block) else None)


def _framing_arrays(code: Code) -> dict[str, NDArray]:
    framing = code.framing
    checks = [np.isin(np.arange(code.n), bits) for bits in framing.encoder_checks]
    arrays: tuple[NDArray, ...] = (
        code.selected,
        np.array(checks, bool).reshape(-1, code.n),
        np.array(framing.block or (), np.int64),
    )
    return dict(zip(_FRAMING_KEYS, arrays, strict=True)) | {_VERSION_KEY: np.array(FRAMED_VERSION)}


def unpack(data: bytes) -> dict[str, NDArray]:
    """Return the arrays of an archive by name, within the size limit and without unpickling."""
    try:
        with zipfile.ZipFile(io.BytesIO(data)) as archive:
            members = [member for member in archive.infolist() if member.filename.endswith(".npy")]
            if sum(member.file_size for member in members) > MOST_UNPACKED_BYTES:
                raise FxpError(
                    f"the archive unpacks to more than the limit of {MOST_UNPACKED_BYTES >> 20} MiB"
                )
            contents = {
                m.filename.removesuffix(".npy"): archive.open(m).read(m.file_size + 1) for m in members
            }
    except FxpError:
        raise
    except Exception as error:  # zipfile lets the errors of each decompressor through
        raise FxpError(f"the archive is damaged or cut short: {error}") from None
    if not contents:
        raise FxpError("this archive holds no NumPy arrays; unpack it, or save a spreadsheet as CSV")
    return {name: read_npy(content) for name, content in contents.items()}


def write_npz(code: Code) -> bytes:
    """Return an archive that `scipy.sparse.load_npz` reads, with the unsent bits as further arrays."""
    buffer = io.BytesIO()
    sparse.save_npz(buffer, code.matrix())
    with zipfile.ZipFile(buffer, "a", zipfile.ZIP_DEFLATED) as archive:
        own = {
            _VERSION_KEY: np.array(FORMAT_VERSION),
            "punctured": code.punctured,
            "shortened": code.shortened,
        }
        own |= _framing_arrays(code) if code.framing.is_of_a_standard else {}
        for name, array in own.items():
            with archive.open(f"{name}.npy", "w") as member:
                np.save(member, array)
    return buffer.getvalue()
