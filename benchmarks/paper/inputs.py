"""The paper's two tables of model inputs, and where the model breaks."""

from dataclasses import replace

import numpy as np

import fxpdecoder as fxp
from fxpdecoder.floor.density.inputs import ModelInputs
from fxpdecoder.study.set_model import SetModel
from paper import published
from paper.page import Page
from paper.systems import systems_of

EBN0_DB = 2.8
CLIPPED = fxp.Design("margulis-2640", format="float64", c2v_limit=25)
# The common two-piece stand-in for ln(1 + e^-x), 0.6 - 0.24 x, in steps of 1/64.
APPROXIMATED = replace(CLIPPED, format="Q7.6", boxplus_table=[round(0.6 * 64 - 0.24 * k) for k in range(160)])
DDE_TOLERANCE = 0.02
MOST_DEVIATIONS = 3
_RUNS = 100


def columns(inputs: ModelInputs) -> np.ndarray:
    """Return the three columns of the paper's tables, with a row for each iteration."""
    return np.column_stack([inputs.c2v_means, inputs.c2v_variances, inputs.gains("mean")])


def dde_table() -> np.ndarray:
    """Return our counterpart of the paper's table from discretized density evolution."""
    return columns(fxp.model_inputs(CLIPPED, EBN0_DB, source="discretized", iterations=8))


def spa_table(design: fxp.Design, runs: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the mean of runs as short as the paper's, and the standard deviation of one such run."""
    tables = [
        columns(fxp.model_inputs(design, EBN0_DB, iterations=8, frames=published.SPA_FRAMES, seed=seed))
        for seed in range(runs)
    ]
    return np.mean(tables, axis=0), np.std(tables, axis=0, ddof=1)


def unsaturated(bits: tuple[int, ...], frames: int) -> SetModel:
    """Model the set of these bits from a decoder that clips nothing."""
    return fxp.model_set(replace(CLIPPED, c2v_limit=None), bits, EBN0_DB, iterations=40, frames=frames)


def write(page: Page) -> None:
    """Write both tables, and the statistics of the messages without saturation."""
    page.write("""
        ## The model's inputs

        Margulis's code at 2.8 dB in float64, with the check output clipped at 25. Each cell has ours, then
        the paper's. Discretized density evolution runs on a grid of 25/1024, where the paper's is 50/2047.
    """)
    headings = ["Iteration", "c2v mean", "c2v variance", "Mean gain"]
    formats = (".3f", ".2f", ".4f")
    rows = []
    for number, (ours, theirs) in enumerate(zip(dde_table(), published.DDE_TABLE, strict=True), 1):
        worst = np.abs(ours / theirs - 1).max()
        cells = (f"{x:{f}}, {y:{f}}" for x, y, f in zip(ours, theirs, formats, strict=True))
        rows.append([number, *cells, f"{worst:.2%}", page.verdict(f"DDE {number}", worst <= DDE_TOLERANCE)])
    page.table([*headings, "Largest difference", "Within 2 %"], rows)

    page.write(f"""
        The same from the decoder. The paper used {published.SPA_FRAMES} frames. Ours is the mean of {_RUNS}
        such runs, ± the standard deviation of one run, and the distance is in those deviations.
    """)
    means, deviations = page.measured("SPA table", lambda: spa_table(CLIPPED, _RUNS))
    rough_means, rough_deviations = page.measured(
        "SPA table, two-piece", lambda: spa_table(APPROXIMATED, _RUNS)
    )
    distances = np.abs((means - published.SPA_TABLE) / deviations).max(axis=1)
    rough_distances = np.abs((rough_means - published.SPA_TABLE) / rough_deviations).max(axis=1)
    rows = []
    for index, theirs in enumerate(published.SPA_TABLE):
        figures = zip(means[index], deviations[index], theirs, formats, strict=True)
        cells = (f"{x:{f}} ± {s:{f}}, {y:{f}}" for x, s, y, f in figures)
        agrees = page.verdict(
            "the SPA table with exact box-plus",
            distances[index] <= MOST_DEVIATIONS,
            distances[index] <= 2 * MOST_DEVIATIONS,
        )
        rough_agrees = page.verdict(
            "the SPA table with two-piece box-plus", rough_distances[index] <= MOST_DEVIATIONS
        )
        rows.append(
            [
                index + 1,
                *cells,
                f"{distances[index]:.1f}: {agrees}",
                f"{rough_distances[index]:.1f}: {rough_agrees}",
            ]
        )
    page.table([*headings, "Largest distance, within 3", "The same with two-piece box-plus"], rows)
    page.write("""
        In the first iteration no cycle has closed, so the two tables should be equal, and yet the paper's own
        variances differ. Its decoder approximates box-plus. The last column runs ours with the usual such
        approximation, 0.6 - 0.24 x in place of ln(1 + e^-x).
    """)

    page.write("""
        ### Without saturation

        The messages into the (12,4) sets, in 2,000 frames. In the paper, the variance is about twice the mean
        for seven iterations and follows the mean's square from the ninth; correlation appears in the sixth;
        and the error indicator's skewness is 0.6 to 1.8.
    """)
    model = page.measured("without saturation", lambda: unsaturated(systems_of((12, 4))[0][1], 2000))
    mean = model.inputs.c2v_means
    variance = model.inputs.c2v_variances
    rows = [
        [
            each.iteration,
            f"{mean[index]:.1f}",
            f"{each.variance_ratio:.2f}",
            f"{variance[index] / mean[index] ** 2:.3f}",
            f"{each.correlation:.2f}",
            f"{each.skewness:.2f}",
        ]
        for index, each in enumerate(model.assumptions)
        if each.iteration in (1, 3, 5, 6, 7, 8, 9, 10, 12, 16, 20, 30, 40)
    ]
    page.table(
        ["Iteration", "c2v mean", "Variance / (2 mean)", "Variance / mean²", "Correlation", "Skewness"], rows
    )
    departs = page.verdict("variance growth", departs_as_described(model))
    page.write(
        f"The variance stays within 20 % of twice the mean through iteration 7, and then departs: {departs}."
    )


def departs_as_described(model: SetModel) -> bool:
    """Whether the variance is twice the mean for seven iterations, and then follows its square."""
    ratios = np.array([each.variance_ratio for each in model.assumptions])
    to_square = model.inputs.c2v_variances / model.inputs.c2v_means**2
    return bool((np.abs(ratios[:7] - 1) < 0.2).all() and ratios[8] > 2 and to_square[15] > to_square[8] / 2)
