"""Links other than BPSK: published curves, floors beside Monte Carlo, and the speed of QAM.

Prints Markdown tables, and exits with 1 if a target is missed. It takes about 10 minutes on two cores.
"""

import argparse
import csv
import sys
import warnings
from pathlib import Path

import fxpdecoder as fxp
from curves import ERRORS, FAMILY_LEVEL, LEAST_FER, agreement
from floor_points import INFORMATION, LAYERED, OFFSET, SCALED, Point, with_interval
from sampled import MOST_FACTOR

# Their float32 sum-product cannot give more.
SIONNA = {"format": "float64", "iterations": 20, "c2v_limit": 16.6}
AFF3CT = {"format": "float64", "iterations": 100, "rule": "minsum", "minsum_scale": 0.825} | LAYERED
CURVES = {
    "nr_k500_e1000_qpsk_spa_i20": ("nr-bg2-k500-e1000", SIONNA, {"modulation": "qpsk"}),
    "nr_k600_e1200_16qam_spa_i20": ("nr-bg2-k600-e1200", SIONNA, {"modulation": "16qam"}),
    "nr_k600_e1200_16qam_plain_spa_i20": (
        "nr-bg2-k600-e1200",
        SIONNA,
        {"modulation": "16qam", "interleave": False},
    ),
    "wimax576_r12_bsc_layered_nms_i100": ("codes/wimax_576_288_aff3ct.alist", AFF3CT, {"channel": "bsc"}),
}
CURVE_SECONDS = 15


def linked(**link: object) -> dict:
    return {"link": link}


FLOORS = (
    Point("nr-bg2-k500-e1200", "Q4.1", 7.5, OFFSET | LAYERED | linked(modulation="64qam"), INFORMATION),
    Point("nr-bg2-k500-e1000", "Q4.1", 3.5, OFFSET | LAYERED | linked(modulation="qpsk"), INFORMATION),
    Point("nr-bg2-k100-e1000", "Q4.2", 3.5, SCALED | LAYERED | linked(rv=2), INFORMATION),
    Point(
        "nr-bg1-k400-e600",
        "Q4.1",
        8.0,
        SCALED | LAYERED | linked(modulation="16qam") | {"stop_checks": "core"},
        INFORMATION,
    ),
    Point("ieee802.11n-648-1/2", "Q4.2", 6.6, OFFSET | LAYERED | linked(modulation="16qam")),
    Point(
        "ieee802.16e-576-3/4b",
        "Q5.1",
        16.0,
        SCALED | LAYERED | linked(modulation="256qam", demapper="maxlog"),
    ),
    Point("tanner-155", "Q4.2", 8.0, OFFSET | LAYERED | linked(channel="bsc")),
    Point("ieee802.11n-648-5/6", "Q4.1", 6.0, OFFSET | LAYERED | linked(read_thresholds=[-0.35, 0, 0.35])),
)
FLOOR_SECONDS = 30

# With the Eb/N0 for BPSK and for 64-QAM at which frames take about as many iterations.
SPEEDS = (
    (Point("nr-bg2-k500-e1200", "Q5.1", 2.5, OFFSET | LAYERED), 6.8),
    (Point("ieee802.11n-1944-1/2", "Q5.1", 2.5, OFFSET | LAYERED), 8.1),
    (Point("margulis-2640", "Q4.2", 2.8, {}), 8.5),
)
SPEED_BITS = 10**8
SPEED_ROUNDS = 5
LEAST_SPEED = 0.7


def compare_curves(data: Path) -> bool:
    """Print a row for each published curve, and return whether all points agree."""
    print("| Curve | Points | Least p | Ours / published, pooled below FER 0.5 |\n|---|--:|--:|---|")
    every_p = []
    for name, (code, settings, link) in CURVES.items():
        design = fxp.load_design(data / code if "/" in code else code, link=link, **settings)
        with open(data / "links" / f"{name}.csv", newline="", encoding="utf-8") as file:
            rows = [row for row in csv.DictReader(file) if float(row["fer"]) > LEAST_FER]
        pairs = []
        for seed, row in enumerate(rows):
            ebn0_db = float(row.get("ebn0_db") or fxp.to_ebn0(design, crossover=float(row["crossover"])))
            (ours,) = fxp.simulate(
                design, ebn0_db, errors=ERRORS, seconds=CURVE_SECONDS, count=INFORMATION, seed=seed
            )
            pairs.append(
                ((ours.info_frame_errors, ours.frames), (int(row["frame_errors"]), int(row["frames"])))
            )
        p_values, pooled = agreement(pairs)
        print(f"| {name} | {len(rows)} | {min(p_values):.2g} | {pooled} |", flush=True)
        every_p += p_values
    return min(every_p) >= FAMILY_LEVEL / len(every_p)


def compare_floors() -> bool:
    """Print a row for each point, and return whether each sampled rate is near the simulated one."""
    print("\n| Code | Decoder and link | dB | Simulated | Sampled | Ratio | Model / simulated |")
    print("|---|---|--:|--:|---|--:|--:|")
    agrees = True
    for point in FLOORS:
        design = point.design()
        (sampled,) = fxp.predict_floor(design, point.ebn0_db, count=point.count, seconds=FLOOR_SECONDS).points
        model = fxp.predict_floor(design, point.ebn0_db, count=point.count, method="linear")
        (simulated,) = fxp.simulate(
            design, point.ebn0_db, errors=ERRORS, count=point.count, seed=1, store="build/links.db"
        )
        truth = simulated.counted.value
        ratio = sampled.counted.value / truth
        agrees &= 1 / MOST_FACTOR <= ratio <= MOST_FACTOR
        (modelled,) = model.points
        sampled_mark, model_mark = (
            " (!)" * bool(each) for each in (sampled.warnings, modelled.warnings + model.warnings)
        )
        print(
            f"{point.cells()}| {truth:.2e} | {with_interval(sampled.counted)}{sampled_mark} "
            f"| {ratio:.2f} | {modelled.counted.value / truth:.2f}{model_mark} |",
            flush=True,
        )
    return agrees


def compare_speeds() -> bool:
    """Print a row for each code, and return whether 64-QAM is fast enough on all."""
    print("\n| Code | Decoder | dB | 64-QAM at dB | Iterations | BPSK frames/s | 64-QAM / BPSK |")
    print("|---|---|--:|--:|---|--:|--:|")
    is_fast = True
    for point, qam_db in SPEEDS:
        bpsk = point.design()
        runs = (bpsk, point.ebn0_db), (fxp.load_design(bpsk, link={"modulation": "64qam"}), qam_db)
        frames = SPEED_BITS // bpsk.code.n
        rounds = [[fxp.simulate(*run, frames=frames, jobs=1)[0] for run in runs] for _ in range(SPEED_ROUNDS)]
        plain, qam = (min(same, key=lambda each: each.seconds) for same in zip(*rounds, strict=True))
        ratio = plain.seconds / qam.seconds
        is_fast &= ratio >= LEAST_SPEED
        iterations = f"{plain.mean_iterations:.1f}, {qam.mean_iterations:.1f}"
        print(
            f"{point.cells()}| {qam_db} | {iterations} | {frames / plain.seconds:,.0f} | {ratio:.2f} |",
            flush=True,
        )
    return is_fast


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("data", type=Path, help="the folder that holds links/ and codes/")
    data = parser.parse_args().data
    if not (data / "links").is_dir():
        parser.error(f"{data} has no folder links; docs/benchmarks.md says where the curves are published")
    warnings.simplefilter("ignore", fxp.FxpNotice)
    sys.exit(not all([compare_curves(data), compare_floors(), compare_speeds()]))
