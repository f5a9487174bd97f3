# amaranth: UnusedElaboratable=no
"""A design's decoder and nodes, as one Verilog-2005 file each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.codes.code import Code
from fxpdecoder.errors import require_choice
from fxpdecoder.support.files import PathLike, require_path
from fxpdecoder.support.outputs import write_outputs
from hdl.check import CheckNode
from hdl.data_sheet import data_sheet
from hdl.decoder.top import Decoder
from hdl.node import Field, Node
from hdl.variable import ExtrinsicNode, PosteriorNode, VariableNode
from hdl.verilog import convert, decoder_files, decoder_name, decoder_sources

NODE_KINDS: dict[str, type[CheckNode | VariableNode | ExtrinsicNode | PosteriorNode]] = {
    each.kind: each for each in (CheckNode, VariableNode, ExtrinsicNode, PosteriorNode)
}


@dataclass(frozen=True)
class VerilogModule:
    """One file that `export_hdl` wrote."""

    name: str
    """The module's name, which begins with the design's `module_prefix`."""
    path: Path
    """Its Verilog file."""
    latency: int | None
    """In clock cycles. The decoder's is for the design's iteration limit; its lane has None."""
    data_sheet: Path | None = None
    """The decoder's Markdown page. A node has None: its data sheet is the comment at the top of its file."""


def node_of(design: Design, code: Code, kind: str, degree: int | None) -> Node:
    """Return a node of this kind. The degree defaults to the largest in the code."""
    require_choice("kind of node", kind, NODE_KINDS)
    largest = (code.variable_degrees if kind == "variable" else code.check_degrees).max()
    return NODE_KINDS[kind](
        FixedPoint.of(design, code.variable_degrees.max()), largest if degree is None else degree
    )


def node_name(design: Design, node: Node) -> str:
    """Return the name of the node's Verilog module, like `ldpc_check_d6`."""
    return f"{design.hardware.module_prefix}_{node.kind}_d{node.degree}"


def design_nodes(design: Design, code: Code) -> dict[str, Node]:
    """Return a node for each degree in the code, by its module name."""
    of_checks = np.unique(code.check_degrees[code.check_degrees > 0])
    of_variables = np.unique(code.variable_degrees)
    others = (
        {"variable": of_variables}
        if design.schedule == "flooding"
        else dict.fromkeys(("extrinsic", "posterior"), of_checks)
    )
    degrees = {"check": of_checks} | others
    nodes = (node_of(design, code, kind, degree) for kind in degrees for degree in degrees[kind].tolist())
    return {node_name(design, node): node for node in nodes}


def rtl_files(decoder: Decoder) -> dict[str, str]:
    """Return the text of the decoder, its data sheet and the nodes, by the name of each file."""
    nodes = design_nodes(decoder.design, decoder.code)
    sources = decoder_sources(decoder) | {name: node_source(name, node) for name, node in nodes.items()}
    files = {f"{name}.v": text for name, text in sources.items()}
    return files | {f"{decoder_name(decoder.design)}.md": data_sheet(decoder)}


def write_verilog(decoder: Decoder, directory: PathLike) -> tuple[VerilogModule, ...]:
    """Write `rtl_files` to the folder. Return the decoder's module, its lane's, and then the nodes'."""
    folder = require_path(directory)
    write_outputs({folder / name: text for name, text in rtl_files(decoder).items()})
    design = decoder.design
    top, lane = decoder_files(design)
    nodes = design_nodes(design, decoder.code)
    return (
        VerilogModule(
            top, folder / f"{top}.v", decoder.latency(design.most_iterations), folder / f"{top}.md"
        ),
        VerilogModule(lane, folder / f"{lane}.v", None),
        *(VerilogModule(name, folder / f"{name}.v", node.latency) for name, node in nodes.items()),
    )


def node_source(name: str, node: Node) -> str:
    """Return the node's Verilog, under a comment that gives its latency and the packing of its ports."""
    return convert(name, node, _header(name, node))


def _header(name: str, node: Node) -> Iterator[str]:
    yield f"{name}: {node.kind} node of degree {node.degree}, rule {node.arithmetic.rule}."
    yield f"One beat per clock; latency {node.latency} cycles. rst is synchronous and active high."
    yield "A beat moves when valid and ready are both high. i__ready follows o__ready in the same cycle."
    yield "Words are two's complement; word 0 of a field is at its least significant end."
    if any(field.name == "weight" for field in node.inputs):
        yield f"The field weight counts units of 1/{1 << node.arithmetic.controls.fraction_bits}."
    yield from _packing("i__payload", node.inputs)
    yield from _packing("o__payload", node.outputs)


def _packing(port: str, fields: Sequence[Field]) -> Iterator[str]:
    low = 0
    for field in fields:
        if bits := field.count * field.word.bits:
            word = str(field.word).replace("±", "+-")
            yield f"  {port}[{low + bits - 1}:{low}]  {field.name}: {field.count} x {word}"
        low += bits
