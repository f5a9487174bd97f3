"""A picture of H."""

import numpy as np
from matplotlib.figure import Figure

from fxpdecoder.codes.bit_lists import runs
from fxpdecoder.codes.loading import CodeLike, load_code
from fxpdecoder.support.arguments import checked_arguments
from fxpdecoder.support.drawing import picture_kind, render
from fxpdecoder.support.files import PathLike
from fxpdecoder.support.outputs import write_output

_MOST_PIXELS = 1200
_MOST_GRID_LINES = 80


@checked_arguments
def draw_code(code: CodeLike, path: PathLike) -> None:
    """Draw the ones of H, the borders of its circulant blocks, and its unsent bits.

    Args:
        code: Anything that `load_code` takes.
        path: Ends in .png, .svg or .pdf.

    Raises:
        FxpError: If the code cannot be loaded, the suffix is unknown, or the file cannot be written.

    Example:
        >>> from pathlib import Path
        >>> fxp.draw_code("tanner-155", "tanner.png")
        >>> Path("tanner.png").exists()
        True
    """
    kind = picture_kind(path)
    code = load_code(code)
    height = min(max(10 * code.m / code.n, 1), 10)
    # A pixel is dark if it covers any one, so that no edge is lost in a large matrix.
    image = np.zeros((min(code.m, int(height / 10 * _MOST_PIXELS)), min(code.n, _MOST_PIXELS)))
    pixel_rows = code.rows.astype(int) * image.shape[0] // code.m
    pixel_columns = code.columns.astype(int) * image.shape[1] // code.n
    image[pixel_rows, pixel_columns] = 1

    figure = Figure(figsize=(11, height + 1.3), layout="constrained")
    axes = figure.subplots()
    axes.imshow(
        image, "Greys", vmin=0, vmax=1, extent=(0, code.n, code.m, 0), aspect="auto", interpolation="nearest"
    )
    title = f"{code.name}: {code.m} × {code.n}, {code.edges} ones"
    if structure := code.quasi_cyclic:
        title += f", z = {structure.z}"
        if structure.block_shape[1] <= _MOST_GRID_LINES and not structure.interleaved:
            axes.vlines(range(0, code.n, structure.z), 0, code.m, colors="0.8", linewidths=0.4)
            axes.hlines(range(0, code.m, structure.z), 0, code.n, colors="0.8", linewidths=0.4)
    for label, bits, colour in (
        ("punctured", code.punctured, "#d55e00"),
        ("shortened", code.shortened, "#0072b2"),
    ):
        if len(bits):
            spans = [(first, last + 1 - first) for first, last in runs(bits)]
            axes.broken_barh(spans, (0, code.m), color=colour, alpha=0.2, label=label)
            axes.legend(loc="upper right")
    axes.set(xlabel="bit", ylabel="check", xlim=(0, code.n), ylim=(code.m, 0))
    axes.set_title(title, parse_math=False)
    write_output(path, render(figure, kind, dpi=150))
