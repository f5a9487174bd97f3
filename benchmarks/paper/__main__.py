"""Writes the page that sets our figures beside the paper's. Exits with 1 on a regression."""

import argparse
import sys
from pathlib import Path

from fxpdecoder.errors import FxpError
from fxpdecoder.floor.sets.absorbing import find_geng
from fxpdecoder.simulation.workers import worker_count
from paper import accuracy, inputs, ratios, structures, systems
from paper.page import Page

parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("output", type=Path)
parser.add_argument("--resume", action="store_true", help="keep what the last run measured")
arguments = parser.parse_args()
try:
    find_geng()
except FxpError as error:
    sys.exit(f"Error: {error}")

page = Page(Path("build/paper.pickle"), arguments.resume)
systems.write(page)
inputs.write(page)
structures.write(page)
accuracy.write(page, ratios.write(page))
accuracy.write_gains(page)

regressions = "; ".join(dict.fromkeys(page.regressions))
opening = f"""# Beside Butler and Siegel's paper

`make paper` writes this page, in {page.seconds / 60:.0f} minutes on {worker_count(None)} cores. It needs
nauty's `geng`. The paper is B. K. Butler and P. H. Siegel, "Error Floor Approximation for LDPC Codes in the
AWGN Channel" (2013). Sampled points end on a time limit, so they vary between runs.
[The methods](model.md#where-we-differ-from-the-paper) have a note on each kind of difference.

A row says "no, as known" if it differs for such a reason, and by no more than that reason explains. Any other
difference is a regression, and makes the command fail. Regressions: {regressions or "none"}."""
arguments.output.write_text("\n\n".join([opening, *page.blocks]) + "\n", "utf-8")
print(f"Wrote {arguments.output}, with {len(page.known_differences)} known differences")
if regressions:
    sys.exit(f"Regressions: {regressions}")
