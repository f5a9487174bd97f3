"""The colours of all figures, and their rendering."""

import io
import warnings
from pathlib import Path

from matplotlib import rc_context
from matplotlib.figure import Figure

from fxpdecoder.errors import FxpError
from fxpdecoder.support.files import PathLike, require_path
from fxpdecoder.support.fonts import give_fonts

# Okabe and Ito's colours, which stay apart for colour-blind readers.
BLUE = "#0072b2"
DARK = "#333333"
ORANGE = "#d55e00"
GREEN = "#009e73"
PINK = "#cc79a7"
GOLD = "#e69f00"
SKY = "#56b4e9"
_KINDS = ("png", "svg", "pdf")
_WITHOUT_A_DATE = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}


def picture_kind(path: PathLike) -> str:
    """Return the format that a file's name asks for."""
    kind = Path(require_path(path)).suffix.lower()[1:]
    if kind not in _KINDS:
        suffixes = ", ".join(f".{each}" for each in _KINDS)
        raise FxpError(
            f"cannot tell which kind of picture to write from the name {path}; end it in {suffixes}"
        )
    return kind


def render(figure: Figure, kind: str, dpi: int = 130) -> bytes:
    """The same figure gives the same bytes."""
    give_fonts(figure)
    buffer = io.BytesIO()
    with warnings.catch_warnings(), rc_context({"svg.hashsalt": "fxpdecoder"}):
        # `give_fonts` has said so more clearly.
        warnings.filterwarnings("ignore", "Glyph .* missing|Matplotlib currently does not support")
        figure.savefig(buffer, format=kind, dpi=dpi, metadata=_WITHOUT_A_DATE.get(kind))
    return buffer.getvalue()
