"""Published remedies in our emulator, beside what their authors measured. Prints a Markdown table.

The designs follow the papers as far as those describe them, and nothing is tuned to their results. It takes
about ten minutes on two cores. The argument is the folder of the reference data, which has Kwak's weights.
"""

import csv
import sys
import warnings
from collections.abc import Iterator
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

import fxpdecoder as fxp
from floor_points import LAYERED, PLAIN, with_interval
from fxpdecoder.arithmetic.remedies.levels import quasi_uniform
from fxpdecoder.floor.estimate import FloorPoint
from fxpdecoder.study.improving.answer import times

SECONDS = 20
KWAK_FER = 1.85e-7
KWAK_FACTOR = 2
KWAK_ERRORS = 40
QUENCHING = "quench, decode 20"
WHOLE_OFFSET = PLAIN | {"minsum_offset": 1, "iterations": 20}


class Row(NamedTuple):
    """A decoder without and with a remedy."""

    source: str
    remedy: str
    design: fxp.Design
    changes: dict[str, Any]
    ebn0_db: float
    published: str


def kwak_design(data: Path) -> fxp.Design:
    """Return the decoder of Kwak et al., NeurIPS 2023, with the weights that they published."""
    with (data / "curves" / "wimax576_r34b_weights.csv").open(encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    columns = {"c2v_weights": "satisfied", "unsatisfied_weights": "unsatisfied", "channel_weights": "channel"}
    weights = {key: [float(row[column]) for row in rows] for key, column in columns.items()}
    return fxp.load_design("ieee802.16e-576-3/4b", format="Q4.1", rounding="half_even", **PLAIN, **weights)


def post_processing_rows() -> Iterator[Row]:
    """Z. Zhang et al., 2008; and Tao, Sun and Zhang, 2019, whose schedule and offset are our guess."""
    quenching = {"post_processing": QUENCHING}
    ethernet = fxp.load_design("ieee802.3an", format="Q4.0", **WHOLE_OFFSET)
    yield Row("Zhang 2008", "quenching", ethernet, quenching, 4.8, "99.7 % cured, 731 of 733")
    yield Row("Zhang 2008", "quenching", ethernet, quenching, 5.0, "100 % cured, 196 of 196")
    # Our offset erases a message of one step. This row shows what that explains.
    surviving = {"post_processing": "quench magnitude=2, decode 20"}
    yield Row("Zhang 2008", "quenching to 2 steps", ethernet, surviving, 4.8, "99.7 % cured, with 1 step")
    heating = {"post_processing": "heat 5, decode 10, quench 10, decode 20"}
    for schedule in ({}, LAYERED):
        wifi = fxp.load_design("ieee802.11n-1944-5/6", format="Q5.0", **WHOLE_OFFSET, **schedule)
        yield Row("Tao 2019", f"quenching, {wifi.schedule}", wifi, quenching, 5.4, "23 % cured")
        yield Row("Tao 2019", f"both heatings, {wifi.schedule}", wifi, heating, 5.4, "95 % cured")
    without_offset = replace(wifi, schedule="flooding", minsum_offset=0)
    yield Row("Tao 2019", "both heatings, flooding, no offset", without_offset, heating, 5.4, "95 % cured")


def quasi_uniform_rows() -> Iterator[Row]:
    """X. Zhang and Siegel, 2014: 5 + 1 bits, a step of 0.25 and a growth of 1.3, against 6 uniform bits."""
    uniform = fxp.load_design("margulis-2640", format="Q4.2", iterations=200)
    of_c2v = {"c2v_growth": 1.3, "v2c_bits": 11}
    levels = np.array(quasi_uniform(6, 1.3))
    of_v2c = {"v2c_table": levels[levels.searchsorted(np.arange(levels[-1] + 1), side="right") - 1]}
    for ebn0_db in (2.4, 2.8):
        yield Row("Zhang 2014", "quasi-uniform v2c and c2v", uniform, of_c2v | of_v2c, ebn0_db, "no figure")
    yield Row("Zhang 2014", "quasi-uniform c2v alone", uniform, of_c2v, 2.8, "no figure")


def threshold_rows() -> Iterator[Row]:
    """Hatami et al., 2020. Their decoder takes y itself, in steps of 0.15."""
    ebn0_db = 6.0
    llr_of_y = 4 * fxp.load_code("tanner-155").rate * 10 ** (ebn0_db / 10)
    words = {"format": "Q5.0", "step": 0.15, "llr_scale": 1 / llr_of_y}
    attenuated = fxp.load_design("tanner-155", c2v_weights=0.8, **PLAIN, **words)
    yield Row(
        "Hatami 2020",
        "threshold min-sum",
        attenuated,
        {"weight_threshold": 1.5},
        ebn0_db,
        "about 10 times lower",
    )


def sampled(design: fxp.Design, ebn0_db: float) -> FloorPoint:
    """Return the design's sampled point."""
    return fxp.predict_floor(design, ebn0_db, seconds=SECONDS).points[0]


def print_row(row: Row) -> FloorPoint:
    """Sample the row's decoder without and with its remedy, and return the second point."""
    before, after = (sampled(each, row.ebn0_db) for each in (row.design, replace(row.design, **row.changes)))
    left = after.fer / before.fer
    ours = f"{1 - left:.1%} cured" if "cured" in row.published else f"{times(1 / left)} times lower"
    rates = (with_interval(point.counted) + "*" * bool(point.warnings) for point in (before, after))
    cells = row.source, row.design.code.name, row.remedy, row.ebn0_db, *rates, ours, row.published
    print(f"| {' | '.join(map(str, cells))} |", flush=True)
    return after


def main(data: Path) -> int:
    """Print the table, and return 1 if Kwak's rate is missed by more than 2 times."""
    print("| Source | Code | Remedy | dB | FER without | FER with | Ours | Theirs |")
    print("|---|---|---|--:|---|---|---|---|")
    weighted = kwak_design(data)
    plain = weighted.without_controls()
    weights = {
        key: getattr(weighted, key) for key in ("c2v_weights", "unsatisfied_weights", "channel_weights")
    }
    kwak = print_row(Row("Kwak 2023", "their weights", plain, weights, 5.0, f"FER {KWAK_FER:.2e}"))
    for row in (*post_processing_rows(), *quasi_uniform_rows(), *threshold_rows()):
        print_row(row)
    (simulated,) = fxp.simulate(weighted, 5.0, errors=KWAK_ERRORS, frames=10**9)
    print(f"\nKwak's weights by plain Monte Carlo: {with_interval(simulated.counted)}")
    return int(not KWAK_FER / KWAK_FACTOR <= kwak.fer <= KWAK_FER * KWAK_FACTOR)


if __name__ == "__main__":
    warnings.simplefilter("ignore", fxp.FxpNotice)
    sys.exit(main(Path(sys.argv[1])))
