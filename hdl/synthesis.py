"""Resource counts from Yosys, and the clock rate after routing from nextpnr."""

import json
import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

from amaranth import Shape
from amaranth.lib import wiring

from fxpdecoder.errors import FxpError, require_choice
from fxpdecoder.files import write_file
from fxpdecoder.progress import Progress
from hdl.yowasp import run_tool, started_tool

ECP5_DEVICES = ("12k", "25k", "45k", "85k")
SPEED_GRADES = (6, 7, 8)
_TARGET_MHZ = 200
# The look-up tables that each Xilinx primitive occupies.
_XILINX_LUTS = {f"LUT{inputs}": 1 for inputs in range(1, 7)} | {
    **dict.fromkeys(("INV", "SRL16E", "SRLC32E", "RAM32X1S", "RAM64X1S"), 1),
    **dict.fromkeys(("RAM32X1D", "RAM64X1D", "RAM128X1S"), 2),
    **dict.fromkeys(("RAM32M", "RAM64M", "RAM128X1D", "RAM256X1S"), 4),
}


@dataclass(frozen=True)
class Resources:
    luts: int
    """With those that hold memory. On ECP5 these are TRELLIS_COMB cells, which also count carry logic."""
    ffs: int
    brams: int
    """Blocks of 18 kbit."""
    dsps: int


@dataclass(frozen=True)
class Part:
    device: str = "85k"
    speed_grade: int = 6

    def __post_init__(self) -> None:
        require_choice("device", self.device, ECP5_DEVICES)
        if self.speed_grade not in SPEED_GRADES:
            raise FxpError(f"the speed grade must be 6, 7 or 8, not {self.speed_grade!r}")

    def __str__(self) -> str:
        return f"LFE5U-{self.device[:-1]}F-{self.speed_grade}"


def write_sources(folder: Path, top: str, sources: Mapping[str, str]) -> str:
    """Return the commands that read them. Trace ports are left open, as in a product."""
    for name, text in sources.items():
        write_file(folder / f"{name}.v", text)
    files = " ".join(f"{name}.v" for name in sources)
    return f"read_verilog {files}; hierarchy -top {top}; delete -port {top}/trace_*"


def route_ecp5(
    folder: Path,
    reading: str,
    top: str,
    signature: wiring.Signature,
    part: Part,
    seed: int,
    progress: Progress,
) -> tuple[Resources, float]:
    """Return the resources and the clock rate in MHz, with a register before and after every port."""
    harness, own_ffs = _harness(top, signature)
    write_file(folder / "harness.v", harness)
    progress("synthesis", 0, str(part))
    script = "read_verilog harness.v; hierarchy -top harness; flatten; write_json ecp5.json"
    run_tool("yosys", folder, "-p", f"{reading}; synth_ecp5 -top {top}; {script}")
    progress("place and route", 0, str(part))
    device = f"--{part.device}", "--package", "CABGA381", "--speed", str(part.speed_grade)
    effort = "--freq", str(_TARGET_MHZ), "--timing-allow-fail", "--seed", str(seed)
    try:
        run_tool("nextpnr", folder, *device, *effort, "--json", "ecp5.json", "--report", "routed.json")
    except FxpError:
        _require_room(folder, part)
        raise
    report = json.loads((folder / "routed.json").read_text())
    used = {cell: counts["used"] for cell, counts in report["utilization"].items()}
    resources = Resources(
        used["TRELLIS_COMB"], used["TRELLIS_FF"] - own_ffs, used["DP16KD"], used["MULT18X18D"]
    )
    return resources, min(clock["achieved"] for clock in report["fmax"].values())


def _require_room(folder: Path, part: Part) -> None:
    rows = re.findall(r"(\w+):\s+(\d+)/\s*(\d+)\s+\d+%", (folder / "nextpnr.log").read_text(errors="replace"))
    if over := [
        f"{int(used):,} {cell} of {int(there):,}" for cell, used, there in rows if int(used) > int(there)
    ]:
        raise FxpError(f"the design does not fit the {part}: it needs {', '.join(over)}") from None


@contextmanager
def counting_xilinx(folder: Path, reading: str, top: str) -> Iterator[Callable[[float | None], Resources]]:
    """Start Yosys, and give a function that waits for its count for at most so many seconds."""
    script = f"synth_xilinx -flatten -noiopad -noclkbuf -top {top}; tee -q -o xilinx.json stat -json"

    def count(seconds: float | None) -> Resources:
        finish(seconds)
        return _xilinx_resources(
            json.loads((folder / "xilinx.json").read_text())["design"]["num_cells_by_type"]
        )

    with started_tool("yosys", folder, "-p", f"{reading}; {script}") as finish:
        yield count


def _xilinx_resources(cells: Mapping[str, int]) -> Resources:
    return Resources(
        luts=sum(count * _XILINX_LUTS.get(cell, 0) for cell, count in cells.items()),
        ffs=sum(count for cell, count in cells.items() if cell.startswith("FD")),
        brams=cells.get("RAMB18E1", 0) + 2 * cells.get("RAMB36E1", 0),
        dsps=cells.get("DSP48E1", 0),
    )


def _harness(top: str, signature: wiring.Signature) -> tuple[str, int]:
    """Return a top module with three pins, and its count of flip-flops. It has no logic of its own."""
    connections, ends = [".clk(clk)", ".rst(driven[1])"], {"driven": 2, "seen": 0}
    for path, member in signature.members.flatten():
        if member.is_port and not path[0].startswith("trace_"):
            bus, bits = "driven" if member.flow == wiring.In else "seen", Shape.cast(member.shape).width
            connections.append(f".{'__'.join(path)}({bus}[{ends[bus] + bits - 1}:{ends[bus]}])")
            ends[bus] += bits
    lines = [
        "module harness(input clk, input serial_in, output serial_out);",
        f"wire [{ends['driven'] - 1}:0] driven; wire [{ends['seen'] - 1}:0] seen, held;",
        "assign driven[0] = serial_in, serial_out = held[0];",
        *(_flip_flop(f"in{i}", f"driven[{i - 1}]", f"driven[{i}]") for i in range(1, ends["driven"])),
        *(_flip_flop(f"out{i}", f"seen[{i}]", f"held[{i}]") for i in range(ends["seen"])),
        f"{top} under_test({', '.join(connections)});",
        "endmodule\n",
    ]
    return "\n".join(lines), ends["driven"] - 1 + ends["seen"]


def _flip_flop(name: str, source: str, target: str) -> str:
    pins = f".CLK(clk), .LSR(1'b0), .DI({source}), .Q({target})"
    return f'(* keep *) TRELLIS_FF #(.GSR("DISABLED")) {name}({pins});'
