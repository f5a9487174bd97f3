# amaranth: UnusedElaboratable=no
"""What a design's decoder, or one of its nodes, costs on an FPGA, and how fast it runs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Any

from cosim.decoder.timing import Timing, measure_timing
from cosim.runner import workspace
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.errors import notify
from fxpdecoder.support.interruption import handing_over
from fxpdecoder.support.progress import Progress
from fxpdecoder.support.results import Tabular
from hdl.decoder.top import Decoder
from hdl.export import node_name, node_source
from hdl.synthesis.ecp5 import Part, pack_ecp5, route_ecp5
from hdl.synthesis.resources import Resources
from hdl.synthesis.sources import write_sources
from hdl.synthesis.xilinx import counting_xilinx
from hdl.verilog import decoder_name, decoder_sources
from hdl.yowasp import require_tools


@dataclass(frozen=True)
class Synthesis(Tabular):
    """Figures of open tools for an ECP5, after routing. None of them was measured on a board."""

    module: str
    """The name of the Verilog module."""
    part: str
    """The device and its speed grade."""
    seed: int
    """Of the placement. Another one moves the clock rate by up to a tenth."""
    luts: int
    """TRELLIS_COMB cells: logic, carries and LUT memory."""
    ffs: int
    """Flip-flops."""
    brams: int
    """Block RAMs of 18 kbit."""
    dsps: int
    """Hard multipliers."""
    fmax_mhz: float | None = None
    """The highest clock rate. It is None, like all that follows from it, only if Ctrl-C came first."""
    edge_updates_per_second: float | None = None
    """Edges of the code that are worked on in a second, at that clock rate."""
    xilinx: Resources | None = None
    """The counts for the 7 series, before placement, if they were asked for."""
    coded_mbps: float | None = None
    """Megabits sent in a second, if every frame takes all `iterations`. This and the rest are None for a
    node."""
    iterations: int | None = None
    """The design's limit."""
    cycles_per_frame: int | None = None
    """Clock cycles from one frame to the next, with frames back to back."""
    cycles_simulated: bool | None = None
    """Whether a simulation counted the cycles. If not, they are the data sheet's."""
    mismatch: str | None = None
    """How the RTL differed from the emulator in that simulation. If it did, do not use the decoder."""


@contextmanager
def counting_resources(design: Design) -> Iterator[Callable[[float | None], Resources]]:
    """Count the whole decoder in the background, for the Xilinx 7 series, which needs no routing."""
    top = decoder_name(design)
    texts = decoder_sources(Decoder(design))
    with workspace() as work, counting_xilinx(work, write_sources(work, top, texts), top) as count:
        yield count


def run_synthesis(
    design: Design, component: Any, part: Part, *, seed: int, xilinx: bool, progress: Progress
) -> Synthesis:
    """Synthesize, place and route the design's decoder or one of its nodes. Ctrl-C hands over the counts."""
    require_tools("yosys", "nextpnr")
    if isinstance(component, Decoder):
        top = decoder_name(design)
        texts = decoder_sources(component)
    else:
        top = node_name(design, component)
        texts = {top: node_source(top, component)}
    result = None
    with handing_over(lambda _: result), workspace() as work:
        reading = write_sources(work, top, texts)
        progress("synthesis", 0, str(part))
        used = pack_ecp5(work, reading, top, component.signature, part)
        result = Synthesis(top, str(part), int(seed), **vars(used))
        progress("place and route", 0, str(part))
        mhz = route_ecp5(work, part, seed)
        result = replace(result, fmax_mhz=round(mhz, 2))
        if xilinx:
            progress("synthesis for Xilinx", 0, "7 series")
            with counting_xilinx(work, reading, top) as count:
                result = replace(result, xilinx=count(None))
        if not isinstance(component, Decoder):
            return replace(result, edge_updates_per_second=1e6 * mhz * component.degree)
        return _with_throughput(result, component, mhz, measure_timing(component, texts, progress))


def _with_throughput(result: Synthesis, decoder: Decoder, mhz: float, timing: Timing) -> Synthesis:
    if timing.mismatch:
        notify(f"the decoder failed its simulation: {timing.mismatch}")
    iterations = decoder.design.most_iterations
    cycles = timing.cycles or decoder.cycles_per_frame(iterations)
    return replace(
        result,
        edge_updates_per_second=1e6 * mhz * decoder.code.edges * iterations / cycles,
        coded_mbps=round(mhz * len(decoder.code.selected) / cycles, 4),
        iterations=iterations,
        cycles_per_frame=cycles,
        cycles_simulated=bool(timing.cycles),
        mismatch=timing.mismatch,
    )
