"""MATLAB's binary files. SciPy's reader can crash on a damaged one, so it runs in a process of its own."""

import io
import math
import subprocess
import sys
import warnings

import scipy.io
from scipy import sparse

from fxpdecoder.codes.code import Code
from fxpdecoder.codes.formats.npz import read_npz, write_npz
from fxpdecoder.codes.formats.variables import choose_variable
from fxpdecoder.codes.limits import MOST_UNPACKED_BYTES, require_size
from fxpdecoder.codes.matrices import code_of_matrix
from fxpdecoder.errors import FxpError

_REFUSED = 3
_NOT_NUMBERS = ("char", "cell", "struct", "object", "function", "opaque", "unknown")


def is_matlab(data: bytes) -> bool:
    return data[124:128] in (b"\0\1IM", b"\1\0MI", b"\0\2IM") or data.startswith(
        (b"MATLAB 5.0 MAT", b"MATLAB 7.3 MAT")
    )


def read_matlab(data: bytes, z: int | None, variable: str | None) -> Code:
    if data[124:128] == b"\0\2IM":
        raise FxpError("MATLAB's -v7.3 files are HDF5, which is not read; save the matrix with -v7")
    command = [sys.executable, "-P", "-m", __name__, str(z or 0), *filter(None, [variable])]
    child = subprocess.run(command, input=data, capture_output=True)
    if child.returncode:
        cause = child.stdout.decode() if child.returncode == _REFUSED else "the MATLAB file is damaged"
        raise FxpError(cause)
    return read_npz(child.stdout, None, None)


def _load(data: bytes, z: int | None, variable: str | None) -> Code:
    listed = {
        name: (shape, kind)
        for name, shape, kind in scipy.io.whosmat(io.BytesIO(data))
        if kind not in _NOT_NUMBERS
    }
    name = choose_variable({name: shape for name, (shape, _) in listed.items()}, variable)
    shape, kind = listed[name]
    require_size(shape[0], math.prod(shape[1:]))
    # A sparse logical matrix is listed as just "logical".
    if kind not in ("sparse", "logical") and 8 * math.prod(shape) > MOST_UNPACKED_BYTES:
        raise FxpError(
            f"{name} is past the limit of {MOST_UNPACKED_BYTES >> 20} MiB; save it as a sparse matrix"
        )
    matrix = scipy.io.loadmat(io.BytesIO(data), variable_names=[name])[name]
    if sparse.issparse(matrix):
        matrix = matrix.tocsc()
        matrix.check_format(full_check=True)
    return code_of_matrix(matrix, z)


def _convert(z: str, variable: str | None = None) -> int:
    warnings.simplefilter("ignore")
    try:
        result, status = write_npz(_load(sys.stdin.buffer.read(), int(z) or None, variable)), 0
    except Exception as error:
        cause = (
            str(error) if isinstance(error, FxpError) else f"the MATLAB file is damaged or cut short: {error}"
        )
        result, status = cause.encode(errors="replace"), _REFUSED
    sys.stdout.buffer.write(result)
    return status


if __name__ == "__main__":
    sys.exit(_convert(*sys.argv[1:]))
