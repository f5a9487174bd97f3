"""The nodes that a design needs, as one Verilog-2005 file each."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from amaranth.back import verilog

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.codes.code import Code
from fxpdecoder.files import PathLike, make_directory, write_file
from fxpdecoder.version import VERSION
from hdl.check import CheckNode
from hdl.node import Field, Node
from hdl.variable import ExtrinsicNode, PosteriorNode, VariableNode


@dataclass(frozen=True)
class VerilogModule:
    name: str
    path: Path
    latency: int


def design_nodes(design: Design, code: Code) -> dict[str, Node]:
    """Return a node for each degree in the code, by its module name."""
    arithmetic = FixedPoint.of(design, code.variable_degrees.max())
    check_degrees = np.unique(code.check_degrees[code.check_degrees > 0]).tolist()
    nodes: list[Node] = [CheckNode(arithmetic, degree) for degree in check_degrees]
    if design.schedule == "flooding":
        nodes += [VariableNode(arithmetic, degree) for degree in np.unique(code.variable_degrees).tolist()]
    else:
        nodes += [
            half(arithmetic, degree) for half in (ExtrinsicNode, PosteriorNode) for degree in check_degrees
        ]
    return {f"{design.hardware.module_prefix}_{node.kind}_d{node.degree}": node for node in nodes}


def write_verilog(design: Design, code: Code, directory: PathLike) -> tuple[VerilogModule, ...]:
    nodes = design_nodes(design, code)
    folder = make_directory(directory)
    return tuple(
        VerilogModule(name, write_file(folder / f"{name}.v", to_verilog(name, node)), node.latency)
        for name, node in nodes.items()
    )


def to_verilog(name: str, node: Node) -> str:
    header = "".join(f"// {line}".rstrip() + "\n" for line in _data_sheet(name, node))
    return header + verilog.convert(node, name=name, emit_src=False, strip_internal_attrs=True)


def _data_sheet(name: str, node: Node) -> Iterator[str]:
    yield f"{name}: {node.kind} node of degree {node.degree}, rule {node.arithmetic.rule}. From fxpdecoder {VERSION}."
    yield f"One beat per clock; latency {node.latency} cycles. rst is synchronous and active high."
    yield "A beat moves when valid and ready are both high. i__ready follows o__ready in the same cycle."
    yield "Words are two's complement; word 0 of a field is at its least significant end."
    yield from _packing("i__payload", node.inputs)
    yield from _packing("o__payload", node.outputs)


def _packing(port: str, fields: Sequence[Field]) -> Iterator[str]:
    low = 0
    for field in fields:
        if bits := field.count * field.word.bits:
            word = str(field.word).replace("±", "+-")
            yield f"  {port}[{low + bits - 1}:{low}]  {field.name}: {field.count} x {word}"
        low += bits
