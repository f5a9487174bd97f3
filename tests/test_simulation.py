import math
from dataclasses import replace

import numpy as np
import pytest
from generators import code_of, dense
from scipy import stats

import fxpdecoder as fxp
from fxpdecoder.simulation.channel import Channel
from fxpdecoder.simulation.counts import clopper_pearson
from fxpdecoder.simulation.failures import Failures
from fxpdecoder.study.designs import make_decoder

TANNER = fxp.Design("tanner-155")


def without_time(points):
    return [replace(point, seconds=0) for point in points]


@pytest.mark.parametrize(
    ("word_format", "ebn0_db", "fer", "errors", "leading", "share"),
    [("Q4.2", 5.0, 6.1e-5, 414, (8, 2), 0.64), ("Q3.2", 6.0, 4.6e-4, 479, (2, 4), 0.18)],
)
def test_floors_agree_with_an_independent_decoder(word_format, ebn0_db, fer, errors, leading, share):
    (point,) = fxp.simulate(replace(TANNER, format=word_format), ebn0_db, errors=400)
    assert abs(math.log(point.fer / fer)) < 3 * math.sqrt(1 / errors + 1 / 400)
    assert {(each.a, each.b): each.share for each in point.classes}[leading] == pytest.approx(share, abs=0.09)


def test_a_repetition_code_has_the_error_rate_of_uncoded_bpsk():
    design = fxp.Design(code_of([[1, 1, 0], [0, 1, 1]]), format="float64", early_stop=False, iterations=2)
    (point,) = fxp.simulate(design, 2.0, errors=5000)
    assert point.fer == pytest.approx(stats.norm.sf(math.sqrt(2 * 10**0.2)), rel=0.05)
    assert point.fer == point.info_fer == point.ber
    assert point.undetected_errors == 5000 and [(c.a, c.b) for c in point.classes] == [(3, 0)]


@pytest.mark.parametrize("word_format", ["Q4.2", "Q2.0", "Q10.6", "float64"])
def test_a_channel_that_carries_nothing_fails_every_frame(word_format):
    """Sending only zeros would give FER 0 here, since a zero posterior decides 0."""
    (point,) = fxp.simulate(replace(TANNER, format=word_format, iterations=5), -60, frames=200)
    assert point.fer == 1 and point.ber == pytest.approx(0.5, abs=0.02)


@pytest.mark.parametrize(("word_format", "scale"), [("Q4.2", 1.0), ("Q6.1", 0.6), ("Q12.2", 1.0)])
def test_channel_words_are_quantized_gaussians_tails_included(word_format, scale):
    decoder = make_decoder(replace(TANNER, format=word_format, llr_scale=scale))
    sent, words = Channel(decoder, 3.0, seed=1).transmit(0, 40_000)
    assert sent.mean() == pytest.approx(0.5, abs=0.002) and not (sent[:100] @ dense(decoder.code).T % 2).any()
    mean, word = 4 * 64 / 155 * 10**0.3, decoder.arithmetic.channel
    llr = stats.norm(scale * mean / word.step, scale * math.sqrt(2 * mean) / word.step)
    low, high = np.clip(llr.ppf([2e-6, 1 - 2e-6]).round().astype(int), -word.largest, word.largest)
    expected = np.diff(llr.cdf([-np.inf, *np.arange(low, high) + 0.5, np.inf])) * sent.size
    observed = np.bincount(np.clip(np.where(sent, -words, words), low, high).ravel().astype(int) - low)
    assert stats.chisquare(observed, expected).pvalue > 1e-3


@pytest.mark.parametrize("word_format", ["Q4.2", "float64"])
def test_a_frame_depends_on_its_seed_and_index_alone(word_format):
    decoder = make_decoder(replace(TANNER, format=word_format))
    whole, part = Channel(decoder, 3, 7).transmit(0, 200), Channel(decoder, 3, 7).transmit(70, 61)
    for all_frames, some in zip(whole, part, strict=True):
        np.testing.assert_array_equal(all_frames[70:131], some)
    assert (Channel(decoder, 3, 8).transmit(0, 200)[1] != whole[1]).mean() > 0.9


def test_counts_do_not_depend_on_threads_or_engine():
    design = replace(TANNER, iterations=8)
    results = [
        without_time(fxp.simulate(design, 2.5, errors=40, **options))
        for options in ({"jobs": 1}, {"jobs": 3}, {"engine": "plain"})
    ]
    assert results[0] == results[1] == results[2]


def test_a_point_ends_at_its_first_limit():
    (by_errors,) = fxp.simulate(TANNER, 2, errors=17, frames=10_000)
    assert by_errors.frame_errors == 17 and by_errors.frames < 10_000
    (by_frames,) = fxp.simulate(TANNER, 2, errors=17, frames=by_errors.frames - 1)
    assert (by_frames.frames, by_frames.frame_errors) == (by_errors.frames - 1, 16)


@pytest.mark.parametrize(("events", "trials"), [(0, 1000), (3, 50), (100, 10**9), (8, 8)])
def test_intervals_are_clopper_pearson(events, trials):
    expected = stats.binomtest(events, trials).proportion_ci(0.95, "exact")
    assert clopper_pearson(events, trials) == pytest.approx(tuple(expected), rel=1e-4)


@pytest.mark.parametrize("word_format", ["Q4.2", "float64"])
@pytest.mark.parametrize(("iterations", "closing"), [(30, 12), (11, 3), (4, 1)])
def test_failures_are_classed_over_the_closing_iterations(word_format, iterations, closing):
    decoder = make_decoder(replace(TANNER, format=word_format, iterations=iterations))
    sent, words = Channel(decoder, 1.5, 0).transmit(0, 150)
    decoded = decoder.decode(words)
    failures = Failures.of(decoded, sent)
    history = np.array([(step.posterior < 0) != sent for step in decoder.iterate(words)])
    wrong = history[-closing:, failures.frames].any(axis=0)
    expected = np.column_stack([wrong.sum(axis=1), (wrong @ dense(decoder.code).T % 2).sum(axis=1)])
    ran_out = ~decoded.converged[failures.frames]
    assert ran_out.sum() > 20
    np.testing.assert_array_equal(failures.classes(decoder.code)[ran_out], expected[ran_out])
    assert (failures.trapped != failures.wrong).any() == (closing > 1)
