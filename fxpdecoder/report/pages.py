"""What the self-contained HTML reports share: their templates, and plots that are embedded in them."""

import base64
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any

import jinja2
from markupsafe import Markup, escape
from matplotlib.figure import Figure

from fxpdecoder.support.drawing import render
from fxpdecoder.support.outputs import write_output
from fxpdecoder.support.rate_axes import NARROW, WIDE


def page_text(template: str, **values: Any) -> str:
    """Return a page from one of the files in templates/. Every value is escaped."""
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("fxpdecoder.report"), autoescape=True, undefined=jinja2.StrictUndefined
    )
    templates.filters["unbroken"] = _unbroken
    return templates.get_template(template).render(values)


def write_plot(draw: Callable[[tuple[float, float]], Figure], folder: Path, name: str) -> tuple[str, str]:
    """Write a plot as SVG and PNG. Return its embedded forms for a desktop and for a phone."""
    wide = draw(WIDE)
    svg = render(wide, "svg")
    write_output(folder / f"{name}.svg", svg)
    write_output(folder / f"{name}.png", render(wide, "png"))
    return embedded(svg), embedded(render(draw(NARROW), "svg"))


def embedded(svg: bytes) -> str:
    """Return a picture as the `src` of an image."""
    return f"data:image/svg+xml;base64,{base64.b64encode(svg).decode()}"


def _unbroken(text: str) -> Markup:
    """A browser would break a line inside 1e-10."""
    return Markup(re.sub(r"[0-9.]+e-[0-9]+", r'<span class="number">\g<0></span>', str(escape(text))))
