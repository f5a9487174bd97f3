"""The text of a design's C model and of its header."""

import re
from functools import cache, cached_property
from textwrap import wrap
from typing import Any

from jinja2 import Environment, PackageLoader, StrictUndefined

from fxpdecoder.arithmetic.design import SECTIONS, Design
from fxpdecoder.arithmetic.design_file import design_record, design_text
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.remedies.controls import control_table
from fxpdecoder.codes.bit_lists import runs
from fxpdecoder.designs import adds_changes, order_of
from fxpdecoder.emulator.c_model.equations import Equations, constants_of
from fxpdecoder.emulator.c_model.tables import index_type, initializer, initializer_by_rows
from fxpdecoder.emulator.graph import Graph
from fxpdecoder.errors import FxpError
from fxpdecoder.version import VERSION

INT32 = -(1 << 31), (1 << 31) - 1
# C++ reserves names with two underscores in a row, and Verilator changes them.
_PREFIX = re.compile("[a-z][a-z0-9]*(_[a-z0-9]+)*")
_LONGEST_PREFIX = 32
_ALWAYS_STATED = ("code", "format", "rule", "schedule", "iterations")
_COMMENT_WIDTH = 100


class ModelSource:
    """Fills the templates for one design, whose code is loaded. All public C names begin with `prefix`."""

    def __init__(self, design: Design, prefix: str = "ldpc") -> None:
        if not _PREFIX.fullmatch(prefix) or len(prefix) > _LONGEST_PREFIX:
            raise FxpError(
                f"prefix must be a name like ldpc or wifi_648, of up to {_LONGEST_PREFIX} lower-case "
                f"letters, digits and single underscores between them; not {prefix!r:.60}"
            )
        if design.is_float:
            raise FxpError(
                "a C model computes in whole words, so it needs a format such as Q4.2, not float64"
            )
        self.design = design
        self.prefix = prefix
        self.arithmetic = FixedPoint.of(design, design.code.variable_degrees.max())
        order = order_of(design, design.code)
        self._adds_changes = adds_changes(design, order)
        self._equations = Equations(self.arithmetic, order, design.schedule == "layered")
        smallest, largest = self._equations.output
        if smallest < INT32[0] or largest > INT32[1]:
            raise FxpError(
                f"the design's posteriors have {self.arithmetic.posterior.bits} bits, but a C model "
                "returns them as int32_t; choose a narrower format, set posterior_bits = 32, "
                "or clip them with output_limits"
            )

    def model(self) -> str:
        """Return the C file."""
        # The schedule goes first, since its calls decide which functions and tables the file holds.
        schedule = self.render("schedule.c")
        return self.render("model.c", schedule=schedule)

    def render(self, template: str, **values: Any) -> str:
        """Return the text of a template, which is named without `.jinja`."""
        return _templates().get_template(f"{template}.jinja").render(self._values | values)

    @property
    def workspace_bytes(self) -> int:
        """The size of the memory in which a frame is decoded."""
        words = 1 + sum(self._lengths.values())
        return words * self._equations.functions.word_bits // 8

    @cached_property
    def _lengths(self) -> dict[str, int]:
        """The length of each array of the workspace. One that the design does not need has none."""
        code = self.design.code
        degree = max(self._equations.check_degrees)
        fold = self._equations.fold
        # Each level of a tree has half the terms of the one before, rounded up.
        room_for_a_tree = degree + degree.bit_length() if fold and fold.in_a_tree else 0
        controls = self.arithmetic.controls
        return {
            "received": code.n if controls.retries else 0,
            "channel": code.n,
            "change": code.n if "channel_weight" in controls else 0,
            "marks": code.n if controls.marks else 0,
            "new_marks": code.n if controls.marks else 0,
            "unsatisfied": code.m if controls.marks else 0,
            "posterior": code.n,
            "sum": code.n if self._adds_changes else 0,
            "c2v": code.edges,
            "last_v2c": code.edges if self.arithmetic.self_correction else 0,
            "v2c": degree,
            "kept": degree if self.design.schedule == "layered" and not self._adds_changes else 0,
            "magnitude": degree + room_for_a_tree,
            "size": degree,
        }

    @cached_property
    def _values(self) -> dict[str, Any]:
        code = self.design.code
        equations = self._equations
        graph = Graph.of(self.design, code)
        return {
            "version": VERSION,
            "prefix": self.prefix,
            "PREFIX": self.prefix.upper(),
            "design": self.design,
            "design_lines": _design_lines(self.design),
            "code": code,
            "punctured": runs(code.punctured),
            "shortened": runs(code.shortened),
            "tested_checks": runs(graph.tested_checks),
            "graph": graph,
            "adds_changes": self._adds_changes,
            "layered": self.design.schedule == "layered",
            "needs_columns": self.design.schedule != "layered"
            or not equations.functions.changes_nothing("degree1_channel"),
            "arithmetic": self.arithmetic,
            "controls": self.arithmetic.controls,
            "table": control_table(self.design, self.arithmetic.controls),
            "check_groups": graph.check_groups,
            "words": {name: str(word).replace("±", "+/-") for name, word in self.arithmetic.words.items()},
            "constants": constants_of(self.arithmetic),
            "output": equations.output,
            "fold": equations.fold,
            "check_degrees": equations.check_degrees,
            "functions": equations.functions,
            "c": equations.functions.call,
            "lengths": self._lengths,
            "workspace_bytes": self.workspace_bytes,
        }


@cache
def _templates() -> Environment:
    templates = Environment(
        loader=PackageLoader(__package__ or ""),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    templates.filters.update(initializer=initializer, by_rows=initializer_by_rows, index_type=index_type)
    templates.filters["literal"] = lambda number: f"({number})" if number < 0 else str(number)
    return templates


def _design_lines(design: Design) -> list[str]:
    """Return the keys that are not at their defaults, as TOML in ASCII that cannot disturb a C comment."""
    defaults = design_record(Design(design.code), "")
    record = design_record(design, design.code.name) | design.own_settings
    stated = {
        key: value for key, value in record.items() if key in _ALWAYS_STATED or value != defaults.get(key)
    }
    text = design_text({key: value for key, value in stated.items() if key not in SECTIONS})
    # Only strings hold these two, which could end the comment or make a trigraph.
    text = text.replace("*", "\\u002a").replace("?", "\\u003f")
    return [part for line in text.splitlines() for part in _wrapped(line)]


def _wrapped(line: str) -> list[str]:
    """TOML allows line breaks in a list of numbers, but not in text."""
    return [line] if '"' in line else wrap(line, _COMMENT_WIDTH, subsequent_indent="    ")
