"""The commands about codes."""

from dataclasses import asdict
from itertools import groupby
from typing import Any

import click

import fxpdecoder
from fxpdecoder.cli import options
from fxpdecoder.cli.design_flags import code_flags
from fxpdecoder.cli.printing import print_json, print_lines, print_paragraph, print_table


@click.command(epilog="Example: fxpdecoder codes 802.11n")
@click.argument("text", default="")
@options.json_output
def codes(text: str, as_json: bool) -> None:
    """List the catalogue, or the codes that TEXT matches."""
    listed = fxpdecoder.list_codes(text)
    if not listed:
        raise fxpdecoder.FxpError(f"no code in the catalogue matches {text!r}")
    if as_json:
        print_json({"codes": list(map(asdict, listed))})
        return
    for (family, remark), members in groupby(listed, lambda code: (code.family, code.remark)):
        rows = [[c.name, str(c.n), str(c.k), str(c.sent), f"{c.k / c.sent:.4f}"] for c in members]
        print_table(family, ["name", "n", "k", "sent", "rate"], rows)
        if remark:
            print_paragraph(remark)


@click.command(epilog="Example: fxpdecoder info nr-bg2-z52-p12 --picture h.png")
@click.argument("source", metavar="CODE")
@click.option("--picture", metavar="FILE", help="Also draw H, as .png, .svg or .pdf.")
@options.json_output
@code_flags
def info(source: str, picture: str | None, as_json: bool, **flags: Any) -> None:
    """Describe a code: a catalogue name or a matrix file."""
    code = fxpdecoder.load_code(source, **flags)
    if picture is not None:
        fxpdecoder.draw_code(code, picture)
    facts = fxpdecoder.code_info(code)
    if as_json:
        print_json(asdict(facts))
        return
    variables, checks = (
        ", ".join(f"{count} of degree {degree}" for degree, count in tally)
        for tally in (facts.variable_degrees, facts.check_degrees)
    )
    interleaved = code.quasi_cyclic and code.quasi_cyclic.interleaved
    form = ", once checks and parity bits are de-interleaved and one edge is added" if interleaved else ""
    lines = [
        facts.name,
        f"n = {facts.n} bits: {variables}",
        f"m = {facts.m} checks: {checks}",
        f"rank {facts.rank}, k = {facts.k}, rate {facts.rate:.4f} (design rate {facts.design_rate:.4f})",
        f"{facts.edges} edges, {f'girth {facts.girth}' if facts.girth else 'no cycles'}",
        f"quasi-cyclic with lifting size z = {facts.z}{form}" if facts.z else "not quasi-cyclic",
        f"{facts.punctured} punctured bits: {facts.punctured_bits}"
        if facts.punctured
        else "no punctured bits",
        f"{facts.shortened} shortened bits: {facts.shortened_bits}" if facts.shortened else "",
        f"{facts.sent} bits are sent" if facts.sent != facts.n else "",
        facts.note,
    ]
    print_lines(filter(None, lines))


@click.command(epilog="Example: fxpdecoder convert ieee802.11n-648-1/2 wifi.qc")
@click.argument("source", metavar="CODE")
@click.argument("output", metavar="OUT")
@options.json_output
@code_flags
def convert(source: str, output: str, as_json: bool, **flags: Any) -> None:
    """Write a code as .alist, .qc, .mtx or .npz."""
    fxpdecoder.save_code(fxpdecoder.load_code(source, **flags), output)
    if as_json:
        print_json({"path": output})


COMMANDS = (codes, info, convert)
