"""Writes a code in the format that the file's name asks for."""

from collections.abc import Callable

from fxpdecoder.codes.bit_lists import format_bits
from fxpdecoder.codes.code import Code
from fxpdecoder.codes.formats.alist import write_alist
from fxpdecoder.codes.formats.base_matrix import punctures_whole_blocks, write_qc
from fxpdecoder.codes.formats.matrix_market import write_matrix_market
from fxpdecoder.codes.formats.npz import write_npz
from fxpdecoder.codes.loading import CodeLike, load_code, looks_transposed
from fxpdecoder.errors import FxpError, notify
from fxpdecoder.support.arguments import checked_arguments
from fxpdecoder.support.files import PathLike, require_path
from fxpdecoder.support.outputs import write_output

_WRITERS: dict[str, Callable[[Code], str | bytes]] = {
    ".alist": write_alist,
    ".qc": write_qc,
    ".mtx": write_matrix_market,
    ".npz": write_npz,
}


@checked_arguments
def save_code(code: CodeLike, path: PathLike) -> None:
    """Write a code in the format that the file's name asks for.

    Only .mtx and .npz hold any punctured and shortened bits; .qc holds whole punctured blocks. An
    `FxpNotice` names what is left out. A file of yours at `path` is first copied to NAME.1.bak.

    Args:
        code: Anything that `load_code` takes.
        path: Ends in .alist (MacKay), .qc (AFF3CT), .mtx (MatrixMarket) or .npz (SciPy sparse).

    Raises:
        FxpError: If the code cannot be loaded, the suffix is unknown, the format cannot hold the matrix,
            or the file cannot be written.

    Example:
        >>> fxp.save_code("tanner-155", "tanner.alist")
        >>> fxp.load_code("tanner.alist") == fxp.load_code("tanner-155")
        True
    """
    suffix = require_path(path).suffix.lower()
    if suffix not in _WRITERS:
        raise FxpError(
            f"cannot tell which format to write from the name {path}; end it in {', '.join(_WRITERS)}"
        )
    code = load_code(code)
    write_output(path, _WRITERS[suffix](code))
    kept = {"punctured": suffix == ".qc" and punctures_whole_blocks(code), "shortened": False}
    for name, bits in (("punctured", code.punctured), ("shortened", code.shortened)):
        if len(bits) and suffix in (".alist", ".qc") and not kept[name]:
            notify(
                f"{path} cannot hold the {name} bits, as .mtx and .npz can; "
                f"read it with --{name} {format_bits(bits)}"
            )
    if code.framing.is_of_a_standard and suffix != ".npz":
        notify(f"{path} cannot hold the standard's frame, with its order, repeats and fill, as .npz can")
    if looks_transposed(code):
        notify(f"{path} has more checks than bits: read it with --no-transpose")
