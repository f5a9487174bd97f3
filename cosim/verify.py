"""The whole co-simulation of a design's nodes, as one function from a design to a verdict."""

import tempfile
from collections.abc import Iterable
from itertools import chain
from pathlib import Path

import numpy as np

from cosim import runner
from cosim.beats import Beats, expected_outputs, pack
from cosim.corners import corner_beats
from cosim.decodes import decode_beats
from cosim.faults import with_wrong_entry
from cosim.simulators import find_simulator
from cosim.verdict import NodeVerdict, Verdict
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.codes.code import Code
from fxpdecoder.emulator.model import PlainDecoder
from fxpdecoder.errors import FxpError, require_integer
from fxpdecoder.files import PathLike, read_text
from fxpdecoder.progress import Progress
from fxpdecoder.simulation.channel import require_seed
from hdl.export import design_nodes, to_verilog
from hdl.node import Node

_DEFAULT_BITS = 3_000
_MOST_FRAMES = 1_000_000


def verify_nodes(
    design: Design,
    code: Code,
    frames: int | None,
    simulator: str | None,
    rtl: PathLike | None,
    plant_fault: int | None,
    seed: int,
    progress: Progress,
) -> Verdict:
    frames = max(2, min(20, _DEFAULT_BITS // code.n)) if frames is None else frames
    require_integer("frames", frames, 0, _MOST_FRAMES)
    require_seed(seed)
    decoder, tool = PlainDecoder(design, code), find_simulator(simulator)
    progress("co-simulation", 0, "generating Verilog")
    nodes = design_nodes(design, code)
    sources = {
        name: to_verilog(name, node) if rtl is None else read_text(Path(rtl, f"{name}.v"))
        for name, node in nodes.items()
    }
    if plant_fault is not None:
        sources = with_wrong_entry(sources, decoder.arithmetic, plant_fault)

    random = np.random.default_rng(seed)
    corners = ((name, beats) for name, node in nodes.items() for beats in corner_beats(node, random))
    try:
        with tempfile.TemporaryDirectory(prefix="fxpdecoder-") as folder:
            work = Path(folder).resolve()
            build_dir = runner.build(tool, nodes, sources, work, progress)
            progress("co-simulation", 0, "decoding frames")
            beats = _write_beats(work, nodes, chain(corners, decode_beats(decoder, nodes, frames, seed)))
            scores = runner.run(tool, nodes, build_dir, work, beats, seed, progress)
    except OSError as error:
        raise FxpError(f"cannot run the simulation in {tempfile.gettempdir()}: {error.strerror}") from None
    verdicts = tuple(NodeVerdict.of(name, node, scores[name]) for name, node in nodes.items())
    words_compared, mismatches = sum(v.words_compared for v in verdicts), sum(v.mismatches for v in verdicts)
    return Verdict(tool.name, frames, words_compared, mismatches, verdicts)


def _write_beats(work: Path, nodes: dict[str, Node], stimulus: Iterable[tuple[str, Beats]]) -> int:
    """Write a line of input and expected output for each beat, and return their number."""
    count = 0
    for name, inputs in stimulus:
        node = nodes[name]
        payloads, results = pack(node.inputs, inputs), pack(node.outputs, expected_outputs(node, inputs))
        with open(work / f"{name}.beats", "a") as file:
            file.writelines(
                f"{payload} {result}\n" for payload, result in zip(payloads, results, strict=True)
            )
        count += len(payloads)
    return count
