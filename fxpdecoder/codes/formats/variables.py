"""Chooses the matrix in a file that holds several named variables."""

from fxpdecoder.errors import FxpError, suggestion


def choose_variable(shapes: dict[str, tuple[int, ...]], wanted: str | None) -> str:
    """Take the only matrix, or else the one that is called H."""
    if wanted is not None:
        if wanted not in shapes:
            raise FxpError(f"there is no variable {wanted!r}: {suggestion(wanted, shapes)}")
        return wanted
    matrices = [name for name, shape in shapes.items() if len(shape) == 2 and min(shape) > 1]
    matrices = matrices or [name for name, shape in shapes.items() if len(shape) == 2]
    if len(matrices) == 1 or "H" in matrices:
        return "H" if "H" in matrices else matrices[0]
    if not matrices:
        raise FxpError("the file holds no matrix of numbers")
    raise FxpError(f"the file holds the matrices {', '.join(matrices)}; choose one with --variable")
