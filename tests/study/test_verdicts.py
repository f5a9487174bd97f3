"""The rules by which a study judges, on measurements that are made up for the purpose."""

from collections import Counter
from dataclasses import replace
from types import SimpleNamespace

import pytest
from scipy.stats import norm

import fxpdecoder as fxp
from fxpdecoder.floor.estimate import FloorPoint
from fxpdecoder.simulation.counts import Counts, SimulatedPoint
from fxpdecoder.study.sweep import answer
from fxpdecoder.study.sweep.cause import CauseKind
from fxpdecoder.study.sweep.judge import Judge
from fxpdecoder.study.sweep.waterfall import Grid, Waterfalls

DESIGN = fxp.load_design(code="margulis-2640")


def counted(ebn0_db, errors, frames, a=500):
    return SimulatedPoint.of(
        Counts(frames, errors, classes=Counter({(a, 4): errors} if errors else {})), ebn0_db, 1320, 1.0
    )


def bench_with(waterfall_db, sampled=None, errors_at_goal=0):
    """Each curve is Q(4 (x - its waterfall's place)), where float64's place is 1.2 dB."""

    def glance(design, ebn0_db, errors, seconds):
        if ebn0_db == 4:
            return counted(4, errors_at_goal, 10**5, a=12)
        rate = norm.sf(4 * (ebn0_db - (1.2 if design.is_float else waterfall_db)))
        return counted(ebn0_db, round(rate * 10**6), 10**6)

    return SimpleNamespace(glance=glance, sample=lambda *_: sampled)


def floor_at(low, high, *warnings):
    return FloorPoint(4, (low * high) ** 0.5, None, (), warnings, low, high)


@pytest.mark.parametrize(
    ("bench", "verdict", "method"),
    [
        (bench_with(1.3, floor_at(5e-11, 9e-11)), "meets", "sampled"),
        (bench_with(1.3, floor_at(7e-11, 1.1e-10)), "undecided", "sampled"),
        (bench_with(1.3, floor_at(1.1e-10, 2e-10)), "misses", "sampled"),
        (bench_with(1.3, floor_at(2e-11, 4e-11, "few failures")), "undecided", "sampled"),
        (bench_with(1.3, floor_at(2e-12, 4e-12, "few failures")), "meets", "sampled"),
        (bench_with(1.3, FloorPoint(4, None, None, (), ("unknown",))), "undecided", "simulated"),
        (bench_with(1.3, floor_at(1e-13, 2e-13), errors_at_goal=2), "misses", "simulated"),
        (bench_with(2.8, floor_at(1e-13, 2e-13)), "undecided", "sampled"),
    ],
)
def test_only_the_upper_end_with_the_waterfall_meets_a_target(bench, verdict, method):
    judged = Judge(bench, Waterfalls(bench, Grid(6, 0.2), 1), 4, 1e-10).judge(DESIGN, 10)
    assert (judged.verdict, judged.method) == (verdict, method)


@pytest.mark.parametrize("first", [3, 14])
def test_the_loss_is_the_shift_between_two_curves(first):
    loss = Waterfalls(bench_with(1.47), Grid(first, 0.2), 1).loss(DESIGN)
    assert loss.low < loss.db == pytest.approx(0.27, abs=0.002) and loss.high < 0.29


@pytest.mark.parametrize(
    ("a", "b", "kind", "text", "advice"),
    [
        (500, 90, CauseKind.WATERFALL, "the waterfall", "A low floor does not help"),
        (40, 0, CauseKind.CODEWORDS, "codewords of weight 40", "No decoder avoids those"),
        (2, 6, CauseKind.SINGLE_BITS, "single bits", "Try formats with more range"),
        (12, 4, CauseKind.TRAPPING_SETS, "(12,4) sets", "Try formats with more range"),
    ],
)
def test_the_kind_of_a_cause_decides_the_advice_and_not_its_words(a, b, kind, text, advice):
    point = SimulatedPoint.of(Counts(1000, 100, classes=Counter({(a, b): 100})), 4, 1320, 1.0)
    judged = Judge(SimpleNamespace(glance=lambda *_: point), None, 4, 1e-10).judge(DESIGN, 10)
    assert (judged.cause_kind, judged.cause) == (kind, text)
    reworded = replace(judged, cause="something")
    assert reworded.is_beyond_bits == (kind in (CauseKind.WATERFALL, CauseKind.CODEWORDS))
    assert advice in answer.of_failure([reworded], reworded, None, 1e-10, 4, complete=True)


def test_a_rough_estimate_below_the_target_asks_for_time_whatever_its_cause():
    bench = bench_with(1.3, floor_at(2e-11, 4e-11, "few failures"))
    judged = Judge(bench, Waterfalls(bench, Grid(6, 0.2), 1), 4, 1e-10).judge(DESIGN, 10)
    judged = replace(judged, cause_kind=CauseKind.WATERFALL)
    assert "Raise the budget" in answer.of_failure([judged], judged, None, 1e-10, 4, complete=True)


def test_a_point_with_many_digits_stands_once_on_its_curve():
    curve = Grid(19, 0.25).around(7.520599913279624)
    assert [x for x in curve if abs(x - 7.52) < 0.1] == [7.520599913279624]
