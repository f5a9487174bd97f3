"""The commands for a design's RTL."""

from collections.abc import Sequence
from functools import partial
from typing import TYPE_CHECKING, Any

import click

import fxpdecoder
from fxpdecoder.cli import options
from fxpdecoder.cli.design_flags import design_flags, design_from, take_run_flags
from fxpdecoder.cli.numbers import WHOLE_NUMBER
from fxpdecoder.cli.printing import (
    FAILED_VERIFICATION,
    print_design,
    print_lines,
    print_paragraph,
    print_table,
    result_record,
    run_and_print,
    verdict_lines,
)
from fxpdecoder.cli.reading_flags import reading_flags

if TYPE_CHECKING:
    from pathlib import Path

    from cosim.decoder.coverage import Bins
    from cosim.vectors.export import Vectors
    from cosim.verdict import Verdict
    from fxpdecoder.arithmetic.design import Design
    from fxpdecoder.study.rtl.synthesis import Synthesis
    from hdl.export import VerilogModule

_MISSED_BINS_SHOWN = 4
_failures = click.option("--failures", metavar="FILE", help="Include the frames of this capture file.")


@click.command(epilog="Example: fxpdecoder hdl examples/tanner-q4.2.toml -o rtl")
@options.design_file
@options.output_folder
@click.option(
    "--harness", is_flag=True, help="In place of the nodes, write an error-rate harness for `board`."
)
@click.option("--wrap", metavar="MODULE", help="Put this Verilog module of your own into the harness.")
@click.option("--source", "sources", metavar="FILE", multiple=True, help="A file of that module. Repeatable.")
@options.json_output
@design_flags
def hdl(design_file: str | None, output: str, harness: bool, as_json: bool, **flags: Any) -> None:
    """Write the decoder and its nodes as Verilog, with a data sheet."""
    wrapped = take_run_flags(flags)
    design = design_from(design_file, flags)
    if harness:
        run_and_print(
            lambda _: fxpdecoder.export_harness(design, output, **wrapped),
            as_json,
            lambda sheet: result_record(design, {"harness": sheet}),
            partial(_print_harness, design),
        )
        return
    if any(wrapped.values()):
        raise click.UsageError("--wrap and --source need --harness.")
    run_and_print(
        lambda _: fxpdecoder.export_hdl(design, output),
        as_json,
        lambda modules: result_record(design, {"modules": modules}),
        partial(_print_modules, design),
    )


def _print_harness(design: "Design", sheet: "Path") -> None:
    print_design(design)
    print_lines(["", f"Data sheet, with the files and the commands that build them: {sheet}"])
    click.echo("The harness has been simulated and routed, but it has not run on a board.")


def _print_modules(design: "Design", modules: Sequence["VerilogModule"]) -> None:
    print_design(design)
    print_table(
        "Modules", ["file", "latency"], [[str(each.path), str(each.latency or "")] for each in modules]
    )
    click.echo(f"\nData sheet: {modules[0].data_sheet}")


@click.command(epilog="Example: fxpdecoder cosim examples/tanner-q4.2.toml --frames 100 --trace")
@options.design_file
@click.option(
    "--frames",
    type=WHOLE_NUMBER,
    help="Frames through the decoder.  [default: a quick run of 8 or 16]",
)
@options.simulator
@click.option("--only", metavar="PART", help="nodes or decoder.  [default: both]")
@click.option("--trace", is_flag=True, help="Also compare every message inside the decoder.")
@_failures
@reading_flags
@click.option("--floor/--no-floor", default=True, help="Without --failures, sample some.  [default: on]")
@click.option("--rtl", metavar="DIR", help="Test the files in this folder, from `hdl` and perhaps edited.")
@click.option(
    "--plant-fault",
    type=WHOLE_NUMBER,
    metavar="K",
    help="Spoil table entry K first, to see the test fail.",
)
@click.option(
    "--replay", type=WHOLE_NUMBER, metavar="FRAME", help="Run only the burst that holds this frame."
)
@click.option(
    "-o", "--output", "directory", metavar="DIR", help="For a mismatch's waveform.  [default: temporary]"
)
@options.seed
@options.json_output
@design_flags
def cosim(design_file: str | None, failures: str | None, floor: bool, as_json: bool, **flags: Any) -> int:
    """Compare the Verilog of the nodes and the whole decoder with the emulator, under cocotb."""
    run = take_run_flags(flags)
    design = design_from(design_file, flags)
    run["failures"] = floor if failures is None else failures
    verdict = run_and_print(
        lambda progress: fxpdecoder.cosimulate(design, progress=progress, **run),
        as_json,
        partial(result_record, design),
        partial(_print_verdict, design),
    )
    return 0 if verdict.passed else FAILED_VERIFICATION


def _print_verdict(design: "Design", verdict: "Verdict") -> None:
    print_design(design)
    rows = [
        [n.name, f"{n.beats:,} beats", f"{n.words_compared:,}", f"{n.mismatches:,}"] for n in verdict.nodes
    ]
    if whole := verdict.decoder:
        stimulus = f"{whole.frames:,} frames, traced" if whole.traced else f"{whole.frames:,} frames"
        rows.append([whole.name, stimulus, f"{whole.words_compared:,}", f"{whole.mismatches:,}"])
    if rows:
        print_table("Compared with the emulator", ["module", "stimulus", "words", "mismatches"], rows)
    if whole and whole.frames:
        print_table(
            "Coverage of the decoder", ["group", "bins hit", "missed"], _coverage_rows(whole.coverage)
        )
    print_lines(["", *verdict_lines(verdict), str(verdict)])


def _coverage_rows(coverage: "Bins") -> list[list[str]]:
    rows = []
    for group, bins in coverage.items():
        missed = [name for name, hits in bins.items() if not hits]
        named = ", ".join(missed[:_MISSED_BINS_SHOWN] + ["..."] * (len(missed) > _MISSED_BINS_SHOWN))
        rows.append([group, f"{len(bins) - len(missed)} of {len(bins)}", named])
    return rows


@click.command(epilog="Example: fxpdecoder vectors examples/tanner-q4.2.toml -o vectors")
@options.design_file
@options.output_folder
@click.option(
    "--frames", type=WHOLE_NUMBER, help="Frames for the decoder.  [default: a quick run of 8 or 16]"
)
@_failures
@reading_flags
@options.seed
@options.json_output
@design_flags
def vectors(design_file: str | None, output: str, failures: str | None, as_json: bool, **flags: Any) -> None:
    """Write test vectors for $readmemh and textio, with a Verilog testbench that needs no Python."""
    run = take_run_flags(flags)
    design = design_from(design_file, flags)
    run_and_print(
        lambda progress: fxpdecoder.export_vectors(
            design, output, failures=failures, progress=progress, **run
        ),
        as_json,
        partial(result_record, design),
        partial(_print_vectors, design),
    )


def _print_vectors(design: "Design", written: "Vectors") -> None:
    print_design(design)
    click.echo(f"\n{written.frames:,} frames, and corner values for each node. Manifest: {written.manifest}")
    click.echo("To check the RTL, run in that folder: iverilog -g2005 -o tb testbench.v rtl/*.v && vvp tb")


@click.command(epilog="Example: fxpdecoder synth --code margulis-2640 --node check")
@options.design_file
@click.option(
    "--node", metavar="KIND", help="check, variable, extrinsic or posterior.  [default: the decoder]"
)
@click.option("--degree", type=WHOLE_NUMBER, help="The node's degree.  [default: the largest in the code]")
@click.option("--device", default="85k", show_default=True, help="The ECP5's size: 12k, 25k, 45k or 85k.")
@click.option(
    "--speed-grade", type=WHOLE_NUMBER, default=6, show_default=True, help="6 (the slowest), 7 or 8."
)
@click.option("--xilinx/--no-xilinx", default=True, help="Also count for the 7 series.  [default: on]")
@click.option("--seed", type=WHOLE_NUMBER, default=1, show_default=True, help="Chooses the placement.")
@options.json_output
@design_flags
def synth(design_file: str | None, as_json: bool, **flags: Any) -> int:
    """Report resources, and the clock rate and throughput after routing on an ECP5."""
    run = take_run_flags(flags)
    design = design_from(design_file, flags)
    result = run_and_print(
        lambda progress: fxpdecoder.synthesize(design, progress=progress, **run),
        as_json,
        partial(result_record, design),
        partial(_print_synthesis, design),
    )
    return FAILED_VERIFICATION if result.mismatch else 0


def _print_synthesis(design: "Design", result: "Synthesis") -> None:
    print_design(design)
    stage = "not placed" if result.fmax_mhz is None else "routed"
    parts = {f"{result.part}, {stage}": result, "Xilinx 7 series, not placed": result.xilinx}
    rows = [[name, *(f"{n:,}" for n in (r.luts, r.ffs, r.brams, r.dsps))] for name, r in parts.items() if r]
    print_table(result.module, ["part", "LUTs", "flip-flops", "18-kbit RAMs", "DSPs"], rows)
    if result.fmax_mhz is None:
        return
    speeds = [f"Fmax {result.fmax_mhz:.1f} MHz"]
    if result.edge_updates_per_second is not None:
        speeds.append(f"{result.edge_updates_per_second / 1e6:,.0f} M edge updates/s")
    print_lines(["", "; ".join(speeds)])
    if result.coded_mbps is not None:
        source = "counted in simulation" if result.cycles_simulated else "from the data sheet"
        click.echo(
            f"{result.coded_mbps:.3g} coded Mb/s at {result.iterations} iterations: "
            f"{result.cycles_per_frame:,} cycles for each frame, {source}"
        )
    print_paragraph(
        "These come from Yosys and nextpnr, not from a board. Another --seed moves Fmax by up to a tenth."
    )
    if result.mismatch:
        print_lines(["", f"Mismatch: {result.mismatch}", "FAIL: the decoder's RTL differs from the emulator"])


COMMANDS = (hdl, cosim, vectors, synth)
