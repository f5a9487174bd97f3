"""A design's RTL: its export and its verification."""

from cosim.verdict import Verdict
from cosim.verify import verify_nodes
from fxpdecoder.files import PathLike
from fxpdecoder.progress import Progress, silent
from fxpdecoder.study.designs import DesignLike, load_design
from hdl.export import VerilogModule, write_verilog


def export_hdl(design: DesignLike, directory: PathLike) -> tuple[VerilogModule, ...]:
    """Write a Verilog file for each kind and degree of node that the design has."""
    design = load_design(design)
    return write_verilog(design, design.code, directory)


def cosimulate(
    design: DesignLike,
    *,
    frames: int | None = None,
    simulator: str | None = None,
    rtl: PathLike | None = None,
    plant_fault: int | None = None,
    seed: int = 0,
    progress: Progress = silent,
) -> Verdict:
    """Compare the nodes' Verilog with the emulator, on corner values and on the messages of `frames` decodes.

    `rtl` is a folder from `export_hdl`, to test in place of fresh Verilog. `plant_fault` is the index of a
    table entry to spoil first.
    """
    design = load_design(design)
    return verify_nodes(design, design.code, frames, simulator, rtl, plant_fault, seed, progress)
