# amaranth: UnusedElaboratable=no
"""The whole co-simulation of a design: its nodes, then its decoder."""

import tempfile
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

from numpy.typing import NDArray

from cosim.decoder.bench import GeneratedBench
from cosim.decoder.scoreboard import DecoderScore
from cosim.decoder.stimulus import MOST_FRAMES, Stimulus, quick_run
from cosim.decoder.verdict import DecoderVerdict, with_waveform
from cosim.faults import with_wrong_entry
from cosim.nodes.decodes import default_frames
from cosim.nodes.verdict import NodeVerdict
from cosim.nodes.verify import GeneratedNodes, node_stimulus
from cosim.simulators import Simulator, find_simulator
from cosim.verdict import Verdict
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.codes.loading import local_path
from fxpdecoder.emulator.model import PlainDecoder
from fxpdecoder.errors import FxpError, require_choice, require_integer
from fxpdecoder.link.channel import require_seed
from fxpdecoder.link.points import require_information
from fxpdecoder.support.arguments import require_flag
from fxpdecoder.support.files import PathLike, make_directory, read_text, require_path
from fxpdecoder.support.interruption import handing_over
from fxpdecoder.support.progress import Progress
from hdl.decoder.top import Decoder
from hdl.export import design_nodes, node_source
from hdl.node import Node
from hdl.verilog import decoder_files, decoder_name, decoder_sources

_PARTS = ("nodes", "decoder")
WAVEFORM_FILE = "waveform.vcd"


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
        require_flag("trace", self.trace)
        for folder in (self.rtl, self.directory):
            if folder is not None:
                require_path(folder)
        if self.only is not None:
            require_choice("part", self.only, _PARTS)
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
    """Run the plan's parts. Ctrl-C hands over what has been compared.

    `failures` gives channel words that end on trapping sets. It may be slow, so it is called late.
    """
    run = _Run(design, plan, find_simulator(plan.simulator), progress)
    with handing_over(lambda _: replace(run.verdict(), complete=False)):
        run.verify(failures)
    return run.verdict()


class _Run:
    """Keeps what has been compared, so that there is a verdict at any moment."""

    def __init__(self, design: Design, plan: Plan, simulator: Simulator, progress: Progress) -> None:
        self._design = design
        self._plan = plan
        self._simulator = simulator
        self._progress = progress
        self._model = PlainDecoder(design, design.code)
        self._most_iterations: int | None = None
        if plan.frames is None:
            self._frames, self._most_iterations = quick_run(
                design.code, simulator.name, design.hardware.frames
            )
        else:
            self._frames = int(plan.frames)
        if self._frames:
            require_information(design.code)
        if plan.replay is not None:
            require_integer("the frame to replay", plan.replay, 0, self._frames - 1)
        self._traced = bool(plan.trace) or plan.replay is not None
        self._decodes = 0
        self._of_nodes: tuple[NodeVerdict, ...] = ()
        self._score: DecoderScore | None = None
        self._with_evidence: DecoderVerdict | None = None

    def verify(self, failures: Callable[[], Sequence[NDArray]]) -> None:
        design = self._design
        self._progress("co-simulation", 0, "generating Verilog")
        nodes = design_nodes(design, design.code) if self._plan.has_nodes else {}
        decoder = Decoder(design) if self._plan.has_decoder else None
        texts = self._verilog(nodes, decoder)
        if nodes:
            self._verify_nodes(nodes, texts)
        if decoder:
            stimulus = Stimulus(self._model, self._plan.seed, failures(), self._most_iterations)
            self._verify_decoder(GeneratedBench(decoder, texts, self._simulator, self._progress), stimulus)

    def verdict(self) -> Verdict:
        of_decoder = self._with_evidence
        if self._score and not of_decoder:
            of_decoder = DecoderVerdict.of(decoder_name(self._design), self._score, self._traced)
        return Verdict.of(self._simulator.name, self._decodes, self._of_nodes, of_decoder)

    def _verilog(self, nodes: dict[str, Node], decoder: Decoder | None) -> dict[str, str]:
        plan = self._plan
        if plan.rtl is None:
            texts = {name: node_source(name, node) for name, node in nodes.items()}
            texts |= decoder_sources(decoder) if decoder else {}
        else:
            names = [*nodes, *(decoder_files(self._design) if decoder else ())]
            texts = {name: read_text(local_path(plan.rtl) / f"{name}.v") for name in names}
        if plan.plant_fault is None:
            return texts
        return with_wrong_entry(texts, self._model.arithmetic, plan.plant_fault)

    def _verify_nodes(self, nodes: dict[str, Node], texts: dict[str, str]) -> None:
        plan = self._plan
        decodes = default_frames(self._design.code)
        if plan.frames is not None:
            decodes = min(decodes, self._frames) if plan.has_decoder else self._frames

        def keep(verdicts: tuple[NodeVerdict, ...]) -> None:
            self._of_nodes = verdicts

        stimulus = node_stimulus(self._model, nodes, decodes, plan.seed)
        bench = GeneratedNodes(nodes, texts, self._simulator, self._progress)
        bench.run(stimulus, plan.seed, keep)
        self._decodes = decodes

    def _verify_decoder(self, bench: GeneratedBench, stimulus: Stimulus) -> None:
        plan = self._plan
        if plan.replay is None:
            bursts = stimulus.bursts(self._frames)
        else:
            bursts = [stimulus.burst(plan.replay // stimulus.frames_per_burst, self._frames)]
        self._score = DecoderScore(bench.decoder)
        bench.run(bursts, self._traced, score=self._score)
        verdict = self.verdict().decoder
        if verdict and verdict.mismatches:
            folder = make_directory(plan.directory or tempfile.mkdtemp(prefix="fxpdecoder-mismatch-"))
            self._with_evidence = with_waveform(verdict, bench, bursts, folder / WAVEFORM_FILE)
