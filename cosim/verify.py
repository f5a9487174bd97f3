# amaranth: UnusedElaboratable=no
"""The whole co-simulation of a design: its nodes, then its decoder."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from pathlib import Path

from numpy.typing import NDArray

from cosim.decoder.bench import GeneratedBench
from cosim.decoder.stimulus import FRAMES_PER_BURST, MOST_FRAMES, Stimulus, quick_run
from cosim.decoder.verdict import DecoderVerdict, with_waveform
from cosim.faults import with_wrong_entry
from cosim.nodes.decodes import default_frames
from cosim.nodes.verdict import NodeVerdict
from cosim.nodes.verify import verify_nodes
from cosim.simulators import find_simulator
from cosim.verdict import Verdict
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.emulator.model import PlainDecoder
from fxpdecoder.errors import FxpError, require_integer, suggestion
from fxpdecoder.files import PathLike, make_directory, read_text, require_writable
from fxpdecoder.progress import Progress
from fxpdecoder.simulation.channel import require_information, require_seed
from hdl.decoder.top import Decoder
from hdl.export import design_nodes, node_source
from hdl.verilog import decoder_files, decoder_name, decoder_sources

_PARTS = ("nodes", "decoder")
_WAVEFORM = "waveform.vcd"


@dataclass(frozen=True)
class Plan:
    """The settings of `fxpdecoder.cosimulate`, checked."""

    frames: int | None
    simulator: str | None
    only: str | None
    trace: bool
    rtl: PathLike | None
    plant_fault: int | None
    replay: int | None
    directory: PathLike | None
    seed: int

    def __post_init__(self) -> None:
        require_seed(self.seed)
        if self.only not in (None, *_PARTS):
            raise FxpError(f"unknown part {self.only!r}: {suggestion(str(self.only), _PARTS)}")
        if self.frames is not None:
            require_integer("frames", self.frames, int(self.only == "decoder"), MOST_FRAMES)
        if self.replay is not None and not self.has_decoder:
            raise FxpError("a replay runs the decoder, which these settings leave out")

    @property
    def has_nodes(self) -> bool:
        return self.only != "decoder" and self.replay is None

    @property
    def has_decoder(self) -> bool:
        return self.only != "nodes" and self.frames != 0


def verify(
    design: Design, plan: Plan, failures: Callable[[], Sequence[NDArray]], progress: Progress
) -> Verdict:
    """`failures` gives channel words that end on trapping sets. It may be slow, so it is called late."""
    model, simulator = PlainDecoder(design, design.code), find_simulator(plan.simulator)
    frames, most_iterations = (
        quick_run(design.code, simulator.name) if plan.frames is None else (plan.frames, None)
    )
    if frames:
        require_information(design.code)
    if plan.replay is not None:
        require_integer("the frame to replay", plan.replay, 0, frames - 1)
    if plan.directory is not None:
        require_writable(Path(plan.directory, _WAVEFORM))
    progress("co-simulation", 0, "generating Verilog")
    nodes = design_nodes(design, design.code) if plan.has_nodes else {}
    decoder = Decoder(design) if plan.has_decoder else None
    if plan.rtl is None:
        texts = {name: node_source(name, node) for name, node in nodes.items()}
        texts |= decoder_sources(decoder) if decoder else {}
    else:
        names = [*nodes, *(decoder_files(design) if decoder else ())]
        texts = {name: read_text(Path(plan.rtl, f"{name}.v")) for name in names}
    if plan.plant_fault is not None:
        texts = with_wrong_entry(texts, model.arithmetic, plan.plant_fault)

    of_nodes: tuple[NodeVerdict, ...] = ()
    of_decoder, decodes = None, default_frames(design.code)
    if plan.frames is not None:
        decodes = min(decodes, frames) if decoder else frames
    if nodes:
        of_nodes = verify_nodes(model, nodes, texts, simulator, decodes, plan.seed, progress)
    if decoder:
        stimulus = Stimulus(model, plan.seed, failures(), most_iterations)
        of_decoder = _verify_decoder(
            GeneratedBench(decoder, texts, simulator, progress), stimulus, frames, plan
        )
    return Verdict.of(simulator.name, decodes, of_nodes, of_decoder)


def _verify_decoder(bench: GeneratedBench, stimulus: Stimulus, frames: int, plan: Plan) -> DecoderVerdict:
    if plan.replay is None:
        bursts, trace = stimulus.bursts(frames), plan.trace
    else:
        bursts, trace = [stimulus.burst(plan.replay // FRAMES_PER_BURST, frames)], True
    verdict = DecoderVerdict.of(decoder_name(bench.decoder.design), bench.run(bursts, trace), trace)
    if not verdict.mismatches:
        return verdict
    folder = make_directory(plan.directory or tempfile.mkdtemp(prefix="fxpdecoder-mismatch-"))
    return with_waveform(verdict, bench, bursts, folder / _WAVEFORM)
