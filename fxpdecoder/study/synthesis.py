# amaranth: UnusedElaboratable=no
"""What a design's decoder, or one of its nodes, costs on an FPGA, and how fast it runs."""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass

from cosim.decoder.timing import measured_cycles
from cosim.runner import workspace
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.errors import FxpError, require_integer
from fxpdecoder.progress import Progress, silent
from fxpdecoder.study.designs import DesignLike, load_design
from hdl.decoder.top import Decoder
from hdl.export import node_name, node_of, node_source
from hdl.synthesis import Part, Resources, counting_xilinx, route_ecp5, write_sources
from hdl.verilog import decoder_name, decoder_sources
from hdl.yowasp import require_tools


@dataclass(frozen=True)
class Synthesis:
    """Figures of open tools for an ECP5, after routing. None of them was measured on a board."""

    module: str
    part: str
    seed: int
    luts: int
    """TRELLIS_COMB cells: logic, carries and LUT memory."""
    ffs: int
    brams: int
    dsps: int
    fmax_mhz: float
    edge_updates_per_second: float
    xilinx: Resources | None
    """For the 7 series, before placement."""
    coded_mbps: float | None = None
    """Bits sent, if every frame takes all `iterations`. This and the rest are None for a node."""
    iterations: int | None = None
    cycles_per_frame: int | None = None
    cycles_simulated: bool | None = None
    """Whether a simulation counted the cycles. If not, they are the data sheet's."""


@contextmanager
def counting_resources(design: Design) -> Iterator[Callable[[float | None], Resources]]:
    """Count the whole decoder in the background, for the Xilinx 7 series, which needs no routing."""
    top, texts = decoder_name(design), decoder_sources(Decoder(design))
    with workspace() as work, counting_xilinx(work, write_sources(work, top, texts), top) as count:
        yield count


def synthesize(
    design: DesignLike,
    *,
    node: str | None = None,
    degree: int | None = None,
    device: str = "85k",
    speed_grade: int = 6,
    xilinx: bool = True,
    seed: int = 1,
    progress: Progress = silent,
) -> Synthesis:
    """Synthesize, place and route the decoder, or a `node` of one kind, by default of the largest degree."""
    design, part = load_design(design), Part(device, speed_grade)
    require_integer("seed", seed, 0, 2**31 - 1)
    if node is None and degree is not None:
        raise FxpError("a degree needs a kind of node, such as check")
    component = Decoder(design) if node is None else node_of(design, design.code, node, degree)
    require_tools("yosys", "nextpnr")
    if isinstance(component, Decoder):
        top, texts = decoder_name(design), decoder_sources(component)
    else:
        top = node_name(design, component)
        texts = {top: node_source(top, component)}
    with workspace() as work:
        reading = write_sources(work, top, texts)
        used, mhz = route_ecp5(work, reading, top, component.signature, part, seed, progress)
        counted = None
        if xilinx:
            progress("synthesis for Xilinx", 0, "7 series")
            with counting_xilinx(work, reading, top) as count:
                counted = count(None)

    routed = top, str(part), seed, used.luts, used.ffs, used.brams, used.dsps, round(mhz, 2)
    if not isinstance(component, Decoder):
        return Synthesis(*routed, 1e6 * mhz * component.degree, counted)
    simulated = measured_cycles(component, texts, progress)
    cycles = simulated or component.cycles_per_frame(design.iterations)
    updates, mbps = (
        1e6 * mhz * design.code.edges * design.iterations / cycles,
        mhz * len(design.code.sent) / cycles,
    )
    return Synthesis(*routed, updates, counted, round(mbps, 4), design.iterations, cycles, bool(simulated))
