# amaranth: UnusedElaboratable=no
"""Writes a folder of vectors: tables of words, their manifest, the RTL and a testbench."""

import json
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
from jinja2 import Environment, PackageLoader, StrictUndefined
from numpy.typing import NDArray

from cosim.decoder.reference import batches, expectations
from cosim.decoder.stimulus import MOST_FRAMES, Stimulus, quick_run
from cosim.nodes.beats import expected_outputs
from cosim.nodes.corners import corner_beats
from cosim.vectors.word_files import Table, add_table
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.design_file import design_record
from fxpdecoder.codes.bit_lists import format_bits
from fxpdecoder.emulator.model import PlainDecoder
from fxpdecoder.errors import require_integer
from fxpdecoder.link.channel import require_seed
from fxpdecoder.link.points import require_information
from fxpdecoder.support.files import PathLike, require_path
from fxpdecoder.support.outputs import require_replaceable, write_outputs
from fxpdecoder.support.progress import Progress
from fxpdecoder.version import VERSION
from hdl.decoder.top import Decoder
from hdl.export import design_nodes, rtl_files
from hdl.node import Node
from hdl.verilog import decoder_name

MANIFEST_VERSION = 1


@dataclass(frozen=True)
class Vectors:
    """What `export_vectors` wrote."""

    frames: int
    """How many frames the decoder's tables hold."""
    manifest: Path
    """The JSON file that lists the design and every table, with its shape, word width and hash."""
    testbench: Path
    """The Verilog testbench that checks the RTL against the tables."""


def write_vectors(
    design: Design,
    directory: PathLike,
    frames: int | None,
    failures: Sequence[NDArray],
    seed: int,
    progress: Progress,
) -> Vectors:
    """Write all files together. Without `frames`, the run is one that Icarus gets through quickly."""
    code = design.code
    folder = require_path(directory)
    frames, most_iterations = quick_run(code, "icarus") if frames is None else (frames, None)
    require_integer("frames", frames, 1, MOST_FRAMES)
    require_seed(seed)
    require_information(code)
    decoder = Decoder(design)
    model = PlainDecoder(design, code)
    random = np.random.default_rng(seed)
    written = Vectors(
        int(frames),
        require_replaceable(folder / "manifest.json"),
        require_replaceable(folder / "testbench.v"),
    )
    progress("vectors", 0, "")
    files = {f"rtl/{name}": text for name, text in rtl_files(decoder).items()}
    stimulus = Stimulus(model, seed, failures, most_iterations)
    nodes = design_nodes(design, code)
    unsent = {"punctured": format_bits(code.punctured), "shortened": format_bits(code.shortened)}
    manifest = {
        "format": "fxpdecoder vectors",
        "version": MANIFEST_VERSION,
        "generator": f"fxpdecoder {VERSION}",
        "seed": int(seed),
        "design": design_record(design, code.name) | unsent,
        "code": {"n": code.n, "m": code.m, "edges": code.edges, "digest": code.digest},
        "step": model.arithmetic.channel.step,
        "decoder": _decoder_part(decoder, model, stimulus, written.frames, files, progress),
        "nodes": [_node_part(name, node, random, files) for name, node in nodes.items()],
    }
    templates = Environment(
        loader=PackageLoader(__package__ or "", ""),
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
        keep_trailing_newline=True,
    )
    files[written.testbench.name] = templates.get_template("testbench.v.jinja").render(
        manifest, prefix=design.hardware.module_prefix, rtl=decoder
    )
    files[written.manifest.name] = json.dumps(manifest, indent=1) + "\n"
    write_outputs({folder / name: text for name, text in files.items()})
    return written


def _decoder_part(
    decoder: Decoder,
    model: PlainDecoder,
    stimulus: Stimulus,
    count: int,
    files: dict[str, str],
    progress: Progress,
) -> dict[str, Any]:
    """Add the decoder's tables to `files`, and return its part of the manifest."""
    frames = [stimulus.frame(number) for number in range(count)]
    expected = []
    for batch in batches(frames, decoder.code):
        progress("vectors", batch[0].number / count, "")
        expected += expectations(model, batch)
    words = decoder.arithmetic
    packing = decoder.packing
    order = decoder.program.bits.ravel()
    tables = [
        Table(
            "channel", words.channel.saturate(np.array([f.words[order] for f in frames])), words.channel.bits
        ),
        Table(
            "limit",
            np.array([[f.limit or decoder.design.most_iterations] for f in frames]),
            packing.limit_bits,
            False,
        ),
        Table("posterior", np.array([each.posterior[order] for each in expected]), words.posterior.bits),
    ]
    for name in ("converged", "iterations", "saturations"):
        column = np.array([[getattr(each.status, name)] for each in expected])
        tables.append(Table(name, column, getattr(packing.status_bits, name), False))
    if (np.diff(order) != 1).any():
        tables.append(Table("bit_order", order[np.newaxis], decoder.code.n.bit_length(), False))
    return {
        "module": decoder_name(decoder.design),
        "frames": count,
        "kinds": [frame.kind for frame in frames],
        "lanes": decoder.lanes,
        "tables": {table.name: add_table(files, table.name, table) for table in tables},
    }


def _node_part(name: str, node: Node, random: np.random.Generator, files: dict[str, str]) -> dict[str, Any]:
    """Add the tables of a node's corner values to `files`, and return its part of the manifest."""
    corners = list(corner_beats(node, random))
    inputs = {
        field.name: np.concatenate([beats[field.name] for beats in corners], axis=1).clip(*field.word.span)
        for field in node.inputs
    }
    part: dict[str, Any] = {"module": name, "kind": node.kind, "degree": node.degree, "latency": node.latency}
    part["beats"] = inputs[node.inputs[0].name].shape[1]
    for side, fields, beats in (
        ("inputs", node.inputs, inputs),
        ("outputs", node.outputs, expected_outputs(node, inputs)),
    ):
        tables = [Table(field.name, beats[field.name].T, field.word.bits) for field in fields if field.count]
        part[side] = {table.name: add_table(files, f"nodes/{name}_{table.name}", table) for table in tables}
    return part
