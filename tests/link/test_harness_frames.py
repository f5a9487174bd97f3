"""The frames of the error-rate harness, as the host makes them."""

from collections import Counter
from itertools import combinations

import mpmath
import numpy as np
import pytest
from scipy.stats import chi2_contingency

import fxpdecoder as fxp
from fxpdecoder.link.channel import Channel
from fxpdecoder.link.harness import xoroshiro
from fxpdecoder.link.harness.frames import HarnessFrames
from fxpdecoder.study.decoders import make_decoder
from hdl.harness.export import layout_of


def outputs(states, count):
    numbers = np.empty((count, len(states)), np.uint64)
    xoroshiro.fill(states, numbers)
    return numbers


def frames_of(design, ebn0_db, seed=0):
    design = fxp.load_design(design)
    return HarnessFrames(design, layout_of(design), ebn0_db, seed)


def test_the_generator_gives_the_outputs_of_its_authors_code():
    published = [393217, 669327710093319, 1732421326133921491, 11394790081659126983, 9555452776773192676]
    assert outputs(np.array([[1, 2]], np.uint64), 5).ravel().tolist() == published


def test_a_jump_lands_where_the_steps_do():
    start = np.array([[1, 2], [2**63 + 5, 77]], np.uint64)
    stepped = start.copy()
    outputs(stepped, 100_003)
    assert np.array_equal(xoroshiro.jumped(start, 100_003), stepped)
    # The period is 2^128 - 1.
    assert np.array_equal(xoroshiro.jumped(start, 2**128 - 1), start)


def test_each_word_has_its_gaussian_chance_down_into_the_tails():
    frames = frames_of(fxp.Design("tanner-155", format="Q5.0"), 6.5)
    columns = 32
    full = 2**64 // columns
    mean = 4 * mpmath.mpf(64) / 155 * 10 ** mpmath.mpf("0.65")
    rarest = 1
    for sent, sign in enumerate((1, -1)):
        units = Counter()
        for column in range(columns):
            height = int(frames.heights[sent * columns + column])
            units[column] += height
            units[int(frames.other_words[sent * columns + column])] += full - height
        assert units[16] == 0
        for word in range(-15, 16):
            low, high = (word - 0.5 if word > -15 else -mpmath.inf), (word + 0.5 if word < 15 else mpmath.inf)
            with mpmath.workdps(40):
                ends = [mpmath.ncdf(end, sign * mean, mpmath.sqrt(2 * mean)) for end in (low, high)]
                chance = float(ends[1] - ends[0])
            assert units[word % columns] / 2**64 == pytest.approx(chance, rel=1e-9, abs=2**-64)
            rarest = min(rarest, chance)
    assert rarest < 1e-8


@pytest.mark.parametrize(
    "design",
    [
        fxp.Design("tanner-155", format="Q3.1", rounding="floor", clipping="twos_complement", llr_scale=0.7),
        fxp.Design("tanner-155", format="Q3.1", rounding="truncate", link={"channel": "bsc"}),
        fxp.Design(
            "tanner-155", format="Q4.1", link={"channel": "read", "read_thresholds": (-0.3, 0.1, 0.4)}
        ),
        fxp.Design("nr-bg2-k100-e700", format="Q3.1", link={"modulation": "qpsk"}),
    ],
    ids=["asymmetric", "bsc", "read", "repeats and fillers"],
)
def test_the_words_are_distributed_like_those_of_simulate(design):
    frames = frames_of(design, 1.0)
    kinds = frames.layout.kind_of_bit
    ours = frames.transmit(5, 600)
    theirs = Channel(make_decoder(design), 1.0, 0).transmit(0, 600)
    labels = [(2 * kinds + sent) * 64 + words + 32 for sent, words in (ours, theirs)]
    counts = np.array([np.bincount(each.ravel(), minlength=128 * frames.layout.kinds) for each in labels])
    common = counts.sum(axis=0) > 20
    assert counts[:, ~common].sum() < 200 and chi2_contingency(counts[:, common]).pvalue > 1e-4


def test_frames_depend_on_their_number_alone_and_send_different_codewords():
    frames = frames_of("ieee802.11n-648-1/2", 2.0, seed=3)
    first = 2**39 - 20
    sent, words = frames.transmit(first, 40)
    later = frames.transmit(first + 33, 7)
    assert np.array_equal(sent[33:], later[0]) and np.array_equal(words[33:], later[1])
    assert not frames.layout.code.syndrome(sent).any()
    distances = [np.count_nonzero(a != b) for a, b in combinations(sent, 2)]
    assert min(distances) > 260 and max(distances) < 390
    assert (frames_of("ieee802.11n-648-1/2", 2.0, seed=4).codewords(first, 1) != sent[0]).sum() > 260
