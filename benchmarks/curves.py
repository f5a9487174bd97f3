"""The float64 decoder beside AFF3CT's published curves, at every point above FER 1e-4.

Both count errors in the information bits. A point disagrees if Fisher's exact test says so, at 5 % over all
points together. Exits with 1 if any does.
"""

import argparse
import csv
import json
import math
import sys
from pathlib import Path
from typing import Any

from scipy import stats

import fxpdecoder as fxp

LEAST_FER = 1e-4
ERRORS = 200
FAMILY_LEVEL = 0.05


def published_points(path: Path) -> list[tuple[float, int, int]]:
    """Return Eb/N0 in dB, frame errors and frames, for each point that is within reach."""
    with open(path, newline="", encoding="utf-8") as file:
        rows = [row for row in csv.DictReader(file) if float(row["fer"]) > LEAST_FER]
    return [(float(row["ebn0_db"]), int(row["frame_errors"]), int(row["frames"])) for row in rows]


def design_for(curve: dict[str, Any], code: fxp.Code, ebn0_db: float) -> fxp.Design:
    """Return our float64 decoder with the settings of AFF3CT's run."""
    settings = {"iterations": curve["iterations"], "schedule": curve["schedule"].removeprefix("row-")}
    if curve["rule"] != "spa":
        settings |= {
            "rule": "minsum",
            "minsum_scale": curve["normalization"],
            "minsum_offset": curve["offset"] or 0,
        }
    if curve["channel_input"].startswith("y "):
        # The offset applies to y, which is the LLR times σ²/2.
        settings["llr_scale"] = 1 / (4 * code.rate * 10 ** (ebn0_db / 10))
    return fxp.Design(code, format="float64", **settings)


def compare(
    curve: dict[str, Any], code: fxp.Code, points: list[tuple[float, int, int]], seconds: float, seed: int
) -> list[float]:
    """Print the curve, and return the p-value of each point."""
    pairs = []
    for ebn0_db, their_errors, their_frames in points:
        (point,) = fxp.simulate(
            design_for(curve, code, ebn0_db), ebn0_db, errors=ERRORS, seconds=seconds, seed=seed
        )
        pairs.append(((point.info_frame_errors, point.frames), (their_errors, their_frames)))
        (p_value,), _ = agreement(pairs[-1:])
        ours = f"{point.info_fer:.2e} ({point.info_frame_errors:3} errors)"
        theirs = their_errors / their_frames
        print(f"  {ebn0_db:4.2f} dB  published {theirs:.2e}  ours {ours}  p = {p_value:.2g}", flush=True)
    p_values, pooled = agreement(pairs)
    print(f"  ours / published, pooled below FER 0.5: {pooled}")
    return p_values


def agreement(pairs: list[tuple[tuple[int, int], tuple[int, int]]]) -> tuple[list[float], str]:
    """Return each point's p-value, and the pooled ratio as text, from our errors and frames and theirs."""
    p_values = []
    logs = []
    weights = []
    for (errors, frames), (their_errors, their_frames) in pairs:
        table = [[errors, frames - errors], [their_errors, their_frames - their_errors]]
        p_values.append(stats.fisher_exact(table).pvalue)
        ours = errors / frames
        theirs = their_errors / their_frames
        if errors and theirs < 0.5:
            logs.append(math.log(ours / theirs))
            weights.append(1 / ((1 - ours) / errors + (1 - theirs) / their_errors))
    if not weights:
        return p_values, "none"
    mean = sum(map(float.__mul__, logs, weights)) / sum(weights)
    spread = 1.96 / math.sqrt(sum(weights))
    ratio, low, high = (math.exp(mean + offset) for offset in (0, -spread, spread))
    return p_values, f"{ratio:.2f} [{low:.2f}, {high:.2f}]"


def main() -> int:
    """Compare the chosen curves, and return 1 if a point disagrees by more than chance explains."""
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds curves/index.json and the matrices")
    parser.add_argument("--only", default="", help="run the curves that have this in their name")
    parser.add_argument("--seconds", type=float, default=120, help="the most for one point")
    parser.add_argument("--seed", type=int, default=0)
    arguments = parser.parse_args()
    folder = arguments.data / "curves"
    if not (folder / "index.json").is_file():
        parser.error(f"{folder} has no index.json; docs/benchmarks.md says where the curves are published")
    p_values = []
    for name, curve in json.loads((folder / "index.json").read_bytes()).items():
        if arguments.only in name:
            print(name, flush=True)
            code = fxp.load_code(arguments.data / curve["matrix"])
            p_values += compare(
                curve, code, published_points(folder / name), arguments.seconds, arguments.seed
            )
    if not p_values:
        parser.error(f"no curve has {arguments.only!r} in its name")
    disagreeing = sum(p < FAMILY_LEVEL / len(p_values) for p in p_values)
    print(
        f"{len(p_values) - disagreeing} of {len(p_values)} points agree; "
        f"{sum(p < 0.05 for p in p_values)} have p < 0.05"
    )
    return int(disagreeing > 0)


if __name__ == "__main__":
    sys.exit(main())
