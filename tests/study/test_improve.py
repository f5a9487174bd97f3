"""`improve` as a whole, and the parts of its search whose errors the verdict would only hide."""

import json
import re
from dataclasses import replace

import numpy as np
import pytest
from generators import code_of

import fxpdecoder as fxp
from fxpdecoder.designs import write_design
from fxpdecoder.emulator.simd.decoder import VectorDecoder
from fxpdecoder.floor.estimate import FloorClass
from fxpdecoder.link.channel import Channel
from fxpdecoder.simulation.counts import Interval
from fxpdecoder.study.improving import run
from fxpdecoder.study.improving.blocks import Blocks, length_of, with_block
from fxpdecoder.study.improving.changes import changed_words, with_correction_as_controls, with_own_correction
from fxpdecoder.study.improving.frames import Frames
from fxpdecoder.study.improving.guard import WaterfallGuard
from fxpdecoder.study.improving.limits import SearchLimits, chosen_remedies
from fxpdecoder.study.improving.orders import slower_orders
from fxpdecoder.study.improving.pool import Pool
from fxpdecoder.study.improving.proposing import from_the_last_retry
from fxpdecoder.study.improving.settings import Settings
from fxpdecoder.study.improving.trials import Trials
from fxpdecoder.study.improving.verdict import is_better_evidence
from fxpdecoder.study.improving.weightings import Weightings
from fxpdecoder.study.sweep.cost import widths
from fxpdecoder.support.interruption import TaskPool

NARROW = fxp.load_design("tanner-155", format="Q3.2", iterations=15)
MINSUM = replace(
    NARROW, format="Q4.1", rule="minsum", minsum_scale=0.875, minsum_offset=0.5, schedule="layered"
)


@pytest.fixture
def threads():
    with TaskPool(2) as pool:
        yield pool


def noisy_frames(design, ebn0_db=2.0, count=300):
    return Frames.ordinary(Channel(VectorDecoder(design, design.code), ebn0_db, 0), 0, count)


def on_its_own_kernel(design, frames):
    return frames.outcome(VectorDecoder(design, design.code), "any")


def improve_with_winner(monkeypatch, winner, folder):
    """Run `improve` with a search that only hands over this design."""
    monkeypatch.setattr(run, "search_remedies", lambda standing, *_: setattr(standing, "leader", winner))
    return fxp.improve_design(NARROW, 5.5, folder, budget=12, synth=False)


@pytest.mark.slow
def test_the_improved_design_holds_in_a_simulation_of_its_own(cli, tmp_path):
    write_design(NARROW, tmp_path / "design.toml")
    flags = "--ebn0", 5.5, "--budget", 60, "--target-fer", 1e-4, "--no-synth", "--json"
    found = cli("improve", tmp_path / "design.toml", *flags, "-o", tmp_path / "out").json
    improved = fxp.load_design(tmp_path / "out" / "improved.toml")
    before, after = (
        fxp.simulate(each, 5.5, errors=40, frames=10**7, seed=99)[0] for each in (NARROW, improved)
    )
    assert found["improved"] and after.fer_high < before.fer_low / 5
    for claimed, checked in ((found["before"], before), (found["after"], after)):
        assert claimed["rate_low"] / 1.5 < checked.fer_high and checked.fer_low < 1.5 * claimed["rate_high"]
    assert (widths(improved)["channel"], widths(improved)["c2v"]) == (5, 5)
    assert found["after"]["design"]["words"]["c2v"]["bits"] == 5
    assert found["extra_iterations"] == improved.most_iterations - 15 <= 60
    assert replace(NARROW, **found["changes"]) == improved

    report = json.loads((tmp_path / "out" / "report.json").read_text())
    assert (report["version"], report["answer"]) == (1, found["answer"])
    page = re.sub("</?span[^>]*>", "", (tmp_path / "out" / "report.html").read_text())
    assert page.index(found["answer"]) < page.index("<h2>") and "Classes of the failures" in page
    assert not re.search(r"""(src|srcset|href)=["'](?!data:)|<script""", page)


def test_low_weight_codewords_are_named_as_beyond_help(tmp_path):
    # Every bit is repeated once, so the decoder is a maximum-likelihood one already.
    design = fxp.Design(
        code_of(np.kron(np.eye(6, dtype=int), [1, 1])).replace(name="<b>pairs"), format="Q6.2"
    )
    found = fxp.improve_design(design, 8.0, tmp_path, budget=10, only="retry,quench", synth=False)
    assert not found.improved and found.changes == {} and found.after is found.before
    assert "100% end on other codewords, of weight 2" in found.answer and "another code" in found.answer
    assert found.before.hopeless_share > 0.8
    assert fxp.load_design(tmp_path / "improved.toml").post_processing == ()
    assert "<b>pairs" not in (tmp_path / "report.html").read_text()


def test_a_winner_that_spoils_the_waterfall_is_dropped(monkeypatch, tmp_path):
    winner = replace(NARROW, channel_weights=0.5, c2v_offsets=[1.0] * 6 + [0])
    found = improve_with_winner(monkeypatch, winner, tmp_path)
    assert not found.improved and fxp.load_design(tmp_path / "improved.toml") == NARROW
    assert any("dB in the waterfall" in each for each in found.warnings)


def test_ctrl_c_leaves_the_best_design_so_far(monkeypatch, tmp_path):
    def interrupt(*_):
        raise KeyboardInterrupt

    winner = replace(NARROW, post_processing="retry 9 scale=0.5")
    monkeypatch.setattr(run.Judge, "sampled", interrupt)
    with pytest.raises(KeyboardInterrupt), pytest.warns(fxp.FxpNotice, match="unjudged.toml"):
        improve_with_winner(monkeypatch, winner, tmp_path)
    assert fxp.load_design(tmp_path / "unjudged.toml") == winner and not (tmp_path / "improved.toml").exists()


@pytest.mark.parametrize(
    ("flags", "cause"),
    [
        (("--format", "float64"), "fixed point only"),
        (("--forbid", "quensh"), "did you mean 'quench'"),
        (("--only", "heat", "--forbid", "heat"), "both allowed and forbidden"),
        (("--extra-iterations", -1), "extra_iterations must be"),
        (("--waterfall-loss", -1), "waterfall_loss must be"),
        (("--budget", 0), "budget must be"),
        (("--ebn0", 7), "takes one value"),
        (("--count", "all"), "unknown count"),
    ],
)
def test_a_bad_request_is_refused_before_any_work(cli, tmp_path, flags, cause):
    ended = cli("improve", "tanner-155", "--ebn0", 6, *flags, "-o", tmp_path / "out")
    assert ended.status == 2 and cause in ended.err and not (tmp_path / "out").exists()


def test_the_usual_remedies_widen_no_stored_word_and_leave_the_patent_out():
    usual = SearchLimits(chosen_remedies(None, None, None))
    designs = changed_words(MINSUM, MINSUM, usual)
    assert len(designs) > 10 and {(widths(each)["channel"], widths(each)["c2v"]) for each in designs} == {
        (5, 5)
    }
    patented = changed_words(MINSUM, MINSUM, SearchLimits(chosen_remedies("hard-limit", None, None)))
    assert patented and not set(patented) & set(designs) and "hard_limit" not in usual
    assert all(each.c2v_levels[-1] == 15 > each.c2v_thresholds[-1] for each in patented)


def test_blocks_keep_to_their_room_and_their_remedies():
    limits = SearchLimits(("quench",))
    blocks = Blocks(Settings(MINSUM, limits, np.random.default_rng(0)), limits, room=7)
    made = [*blocks.published(), *(blocks.changed(blocks.any_block()) for _ in range(200))]
    assert max(map(length_of, made)) == 7
    assert {phase.action for block in made for phase in block} == {"quench", "decode"}
    assert {key for block in made for phase in block for key in phase.record()} == {
        "action",
        "iterations",
        "magnitude",
    }


@pytest.mark.parametrize("given", [NARROW, with_correction_as_controls(MINSUM)], ids=["boxplus", "minsum"])
def test_the_shortcuts_of_the_search_decode_as_each_design_does(given, threads):
    settings = Settings(given, SearchLimits(), np.random.default_rng(1))
    blocks = Blocks(settings, SearchLimits(), room=12)
    weightings = Weightings(given, settings)
    trials = Trials(given, "any", threads)
    frames = noisy_frames(given)
    design = given
    for _ in range(3):
        design = weightings.design_with(weightings.changed(weightings.any_weighting()))
        for _ in range(2):
            reaching = frames.rows(
                np.flatnonzero(trials.outcome(design, frames).iterations == design.most_iterations)
            )
            reaching = reaching.rows(
                np.flatnonzero(~VectorDecoder(design, design.code).decode(reaching.words).converged)
            )
            design = with_block(design, blocks.any_block())
            np.testing.assert_array_equal(trials.outcome(design, frames), on_its_own_kernel(design, frames))
            short, whole = trials.outcomes([from_the_last_retry(design), design], reaching)
            assert len(reaching) and np.array_equal(short.failed, whole.failed)


def test_min_sums_correction_moves_into_the_controls_and_back_without_changing_a_bit():
    moved = with_correction_as_controls(MINSUM)
    words = noisy_frames(MINSUM).words
    posteriors = [VectorDecoder(each, each.code).decode(words).posterior for each in (MINSUM, moved)]
    assert (moved.minsum_scale, moved.minsum_offset) == (1, 0) and np.array_equal(*posteriors)
    quenched, lifted = (replace(moved, post_processing=each) for each in ("quench", "decode offset=0"))
    assert with_own_correction(quenched, MINSUM) == replace(MINSUM, post_processing="quench")
    assert with_own_correction(lifted, MINSUM) == lifted


def test_the_pool_weighs_overlapping_samples_as_one():
    """A frame is a number from 0 to 99, and the samples are of those below 60 and of those from 40 to 49."""
    random = np.random.default_rng(0)
    pool = Pool()
    for low, high in ((0, 60), (40, 50)):
        numbers = random.integers(low, high, (20_000, 1))
        sample = Frames(numbers, numbers, random.exponential((high - low) / 100 / len(numbers), len(numbers)))
        pool.add(
            sample.thinned(5000, random),
            lambda each, low=low, high=high: np.isin(each.words[:, 0], range(low, high)),
        )
    frames = pool.frames()
    shares = np.bincount(frames.words[:, 0] // 20, frames.weights)
    assert shares == pytest.approx([0.2, 0.2, 0.2], rel=0.06)


def test_the_guard_passes_the_given_design_and_stops_a_worse_one(threads):
    decoder = VectorDecoder(NARROW, NARROW.code)
    guard = WaterfallGuard(decoder, 3.5, 0.05, Trials(NARROW, "any", threads), 0, 6000, np.inf)
    assert guard.passes(NARROW) and not guard.passes(replace(NARROW, iterations=8))


def test_a_proposed_layer_order_slows_the_leading_set_and_is_written_by_name(tmp_path):
    # Farsiabi and Banihashemi's (7,1) set, under the order that is the worst for it.
    bits = (24, 83, 137, 227, 369, 442, 499)
    design = fxp.load_design("ieee802.16e-576-3/4b", schedule="layered", row_order=[3, 0, 4, 1, 2, 5])
    leading = FloorClass(7, 1, None, None, 1e-6, 1.0, bits, "")
    (reordered, order), *_ = slower_orders(design, [leading], np.random.default_rng(0)).items()
    growths = [fxp.model_set(each, bits, 6.0, frames=64).mechanism.growth for each in (design, reordered)]
    assert growths[0] == pytest.approx(8.216, abs=1e-3) and 6.043 <= round(growths[1], 3) < 6.41
    path = write_design(reordered, tmp_path / "design.toml", (design.code, order))
    assert fxp.load_design(path).code.digest == reordered.code.digest


@pytest.mark.parametrize(
    ("simulated", "errors", "is_doubted", "is_better"),
    [
        ((7e-5, 5e-5, 1e-4), 40, False, True),
        ((7e-5, 1e-5, 3e-4), 10, False, False),
        ((7e-5, 1e-5, 3e-4), 10, True, True),
        ((7e-5, 5e-5, 1e-4), 9, True, False),
        ((9e-4, 5e-4, 3e-3), 4, False, True),
    ],
    ids=["narrower", "wider", "wider than a doubted one", "too few errors", "contradicts"],
)
def test_a_short_simulation_replaces_a_sampled_rate_only_where_it_says_more(
    simulated, errors, is_doubted, is_better
):
    assert (
        is_better_evidence(Interval(*simulated), errors, Interval(7e-5, 2e-5, 4e-4), is_doubted) == is_better
    )
