"""QAM, the BSC, reads and repeats, against closed forms and against `link_oracle`."""

import math

import link_oracle
import numpy as np
import pytest
from generators import code_of
from scipy import optimize, special, stats

import fxpdecoder as fxp
from fxpdecoder.codes.framing import Framing
from fxpdecoder.link.cell_sampler import CellSampler, Keys
from fxpdecoder.link.channel import Channel
from fxpdecoder.link.choice import link_of, shannon_limit_db
from fxpdecoder.link.quantizer import cell_thresholds
from fxpdecoder.link.repeats import repeats_of
from fxpdecoder.study.decoders import make_decoder

HAMMING = code_of([[1, 1, 1, 0, 1, 0, 0], [1, 1, 0, 1, 0, 1, 0], [1, 0, 1, 1, 0, 0, 1]])
SHORT = code_of([[1, 1, 1, 0, 0], [1, 0, 0, 1, 0], [0, 1, 0, 1, 1]])
REPEATED = SHORT.replace(framing=Framing(np.array([2, 3, 4, 0, 1, 2, 3, 2])))
READ = {"read_thresholds": [-0.5, 0.1, 0.4], "read_llrs": [-3, -0.5, 1, 2.5]}
TINY_LINKS = {
    "16qam": (HAMMING, {"modulation": "16qam"}),
    "64qam": (SHORT, {"modulation": "64qam", "demapper": "maxlog"}),
    "repeats": (REPEATED, {"modulation": "16qam", "interleave": True}),
    "bsc": (HAMMING.replace(shortened=[1]), {"channel": "bsc"}),
    "read": (HAMMING.replace(punctured=[6]), READ),
}


def tiny(name, **settings):
    code, link = TINY_LINKS[name]
    return fxp.load_design(code, format="Q3.0", iterations=6, rule="minsum", link=link, **settings)


def received(design, ebn0_db, frames):
    return Channel(make_decoder(design), ebn0_db, 5).transmit(0, frames)


def gray_qam_ber(bits, esn0):
    """Cho and Yoon, IEEE Trans. Commun. 50(7), 2002, equations 14 and 16."""
    side = 2 ** (bits // 2)
    total = 0.0
    for level in range(1, bits // 2 + 1):
        for i in range(side - side // 2**level):
            turns = i * 2 ** (level - 1) / side
            weight = (-1) ** math.floor(turns) * (2 ** (level - 1) - math.floor(turns + 0.5))
            total += weight * math.erfc((2 * i + 1) * math.sqrt(3 * esn0 / (2 * (side**2 - 1)))) / side
    return total / (bits // 2)


@pytest.mark.parametrize("word", ["Q5.3", "float64"])
@pytest.mark.parametrize(
    ("modulation", "esn0_db"), [("qpsk", 4), ("16qam", 10), ("64qam", 15), ("256qam", 20)]
)
def test_uncoded_error_rates_are_those_of_the_closed_form(modulation, esn0_db, word):
    link = {"modulation": modulation, "demapper": "maxlog"}
    design = fxp.load_design("ieee802.11n-648-1/2", format=word, link=link)
    sent, words = received(design, fxp.to_ebn0(design, esn0_db=esn0_db), 1024)
    wrong = np.heaviside(-words * (1.0 - 2 * sent), 0.5).mean()
    assert wrong == pytest.approx(gray_qam_ber(link_oracle.BITS[modulation], 10 ** (esn0_db / 10)), rel=0.015)


@pytest.mark.parametrize("demapper", ["exact", "maxlog"])
@pytest.mark.parametrize("modulation", ["16qam", "64qam", "256qam"])
def test_each_level_has_the_words_and_the_moments_of_the_standards_map(modulation, demapper):
    design = fxp.load_design("ieee802.11n-648-1/2", link={"modulation": modulation, "demapper": demapper})
    decoder = make_decoder(design)
    axis = link_oracle.Axis(design, 7)
    llrs = axis.llrs()
    link = link_of(design, 7)
    chances = link.word_chances(cell_thresholds(decoder.arithmetic))
    inputs = fxp.model_inputs(design, 7, source="discretized", iterations=1)
    sent, words = received(design, 7, 512)
    places = np.array(link_oracle.places_of_axes(design))
    for level, bits in enumerate(axis.labels.T):
        of_bit = np.array([axis.chances[bits == bit].mean(axis=0) for bit in (0, 1)])
        for bit in (0, 1):
            expected = np.bincount(decoder.quantize(llrs[:, level]) + 31, of_bit[bit], 63)
            assert chances[level, bit] == pytest.approx(expected, rel=0.01, abs=1e-9)
            drawn = words[:, places[:, level]][sent[:, places[:, level]] == bit]
            assert (
                np.abs(np.bincount(drawn + 31, minlength=63).cumsum() / len(drawn) - expected.cumsum()).max()
                < 0.015
            )
        mean = (of_bit[0] - of_bit[1]) @ llrs[:, level] / 2
        variance = of_bit.mean(axis=0) @ llrs[:, level] ** 2 - mean**2
        assert (inputs.level_means[level], inputs.level_variances[level]) == pytest.approx(
            (mean, variance), rel=1e-3
        )
        assert inputs.bit_means[places[:, level]] == pytest.approx(mean, rel=1e-3)


@pytest.mark.parametrize("name", TINY_LINKS)
def test_simulation_gives_the_exact_rate_of_a_tiny_code(name):
    (point,) = fxp.simulate(tiny(name), 6, errors=8000, jobs=1)
    assert point.fer == pytest.approx(link_oracle.exact_fer(tiny(name), 6), rel=0.04)


@pytest.mark.parametrize(
    ("name", "ebn0_db"), [("16qam", 16), ("64qam", 23), ("repeats", 19), ("bsc", 13), ("read", 14)]
)
def test_the_sampled_floor_gives_the_exact_rate_of_a_tiny_code(name, ebn0_db):
    exact = link_oracle.exact_fer(tiny(name), ebn0_db)
    (point,) = fxp.predict_floor(tiny(name), ebn0_db, precision=0.03, seconds=600).points
    assert exact < 1e-5 and point.fer == pytest.approx(exact, rel=0.06, abs=0)


def test_the_sampled_floor_of_words_that_are_demapped_one_by_one_is_the_simulated_one():
    design = fxp.load_design(HAMMING, format="float64", iterations=6, link={"modulation": "16qam"})
    (simulated,) = fxp.simulate(design, 10, errors=2000)
    (sampled,) = fxp.predict_floor(design, 10, precision=0.04, seconds=600).points
    assert sampled.fer == pytest.approx(simulated.fer, rel=0.1)


def test_cells_that_are_rarer_than_a_unit_keep_their_chance():
    chances = np.array([[0.9, 0.06, 0.03, 0.009, 0.001], [0.001, 0.02, 0.379, 0.3, 0.3]])
    points = np.resize(np.array([0, 1], np.uint8), (50, 200, 64))
    cells = CellSampler(chances, unit_bits=4).cells(Keys(np.uint64(1), np.uint64(2)), points)
    for point, expected in enumerate(chances):
        counts = np.bincount(cells[points == point])
        assert stats.chisquare(counts, expected * counts.sum()).pvalue > 1e-3


@pytest.mark.parametrize("word", ["Q4.2", "Q9.3"])
def test_a_frame_depends_on_its_number_alone(word):
    channel = Channel(
        make_decoder(fxp.load_design("nr-bg2-k40-e480", format=word, link={"modulation": "16qam"})), 3, 1
    )
    assert (channel.transmit(0, 200)[1][130:140] == channel.transmit(130, 10)[1]).all()


def test_qpsk_gives_the_counts_of_bpsk_under_a_key_of_its_own(tmp_path):
    designs = [fxp.load_design("tanner-155", link={"modulation": name}) for name in ("bpsk", "qpsk")]
    bpsk, qpsk = (fxp.simulate(each, 2, frames=300, store=tmp_path / "runs.db")[0] for each in designs)
    assert bpsk.failed_frames == qpsk.failed_frames and len(fxp.read_store(tmp_path / "runs.db")) == 2
    assert qpsk.esn0_db - bpsk.esn0_db == pytest.approx(10 * math.log10(2))


@pytest.mark.parametrize(
    ("headroom", "clipping", "expected"),
    [
        (None, "symmetric", [3, -3, 0]),
        (0, "symmetric", [0, 0, 0]),
        (1, "symmetric", [3, -3, 0]),
        (0, "twos_complement", [0, -1, 0]),
    ],
)
def test_repeats_are_added_in_a_sum_of_the_stated_width(headroom, clipping, expected):
    design = fxp.load_design(
        REPEATED, format="Q3.0", clipping=clipping, link={"combining_headroom": headroom}
    )
    repeats = repeats_of(design.code)
    rows = np.zeros((3, repeats.rows), np.int8)
    rows[:, repeats.row_of_place[[0, 5, 7]]] = [[3, 3, -3], [-3, -3, 3], [1, -2, 1]]
    assert repeats.combined(make_decoder(design), rows)[:, 2].tolist() == expected


@pytest.mark.parametrize("headroom", [None, 0])
def test_the_chances_of_combined_words_are_those_that_are_drawn(headroom):
    design = fxp.load_design(
        "nr-bg2-k40-e900", format="Q2.1", link={"modulation": "16qam", "combining_headroom": headroom}
    )
    link = link_of(design, 9)
    chances = link.word_chances(cell_thresholds(fxp.fixed_point(design)))
    sent, words = received(design, 9, 2048)
    assert {len(levels) for levels in link.mapping.kinds} == {2, 3}
    for kind, of_bits in enumerate(chances):
        bits = link.mapping.kind_of_bit == kind
        drawn = words[:, bits][sent[:, bits] == 1]
        assert np.bincount(drawn + 3, minlength=7) / len(drawn) == pytest.approx(of_bits[1], abs=0.02)


def test_clips_count_a_sum_of_repeats_that_is_too_large():
    link = {"channel": "bsc", "read_llrs": [-2, 2]}
    design = fxp.load_design(REPEATED, format="Q3.0", link=link)
    (clips,) = fxp.clip_rates(design, fxp.to_ebn0(design, crossover=0.1), frames=2)
    # Two or three words of ±2 pass 3 only if they agree.
    assert clips.channel == pytest.approx((0.9**2 + 0.1**2 + 0.9**3 + 0.1**3) / 5)


@pytest.mark.parametrize("rounding", ["half_away", "half_even", "floor", "truncate"])
def test_density_evolution_rounds_a_tables_ties_as_the_decoder_does(rounding):
    link = {"channel": "bsc", "read_llrs": [-2.5, 2.5] if "half" in rounding else [-2, 2]}
    design = fxp.load_design("tanner-155", format="Q4.0", rule="minsum", rounding=rounding, link=link)
    word = 3 if rounding == "half_away" else 2
    inputs = fxp.model_inputs(design, fxp.to_ebn0(design, crossover=0.1), source="discretized", iterations=1)
    assert inputs.c2v_means[0] == pytest.approx(word * (1 - 2 * 0.1) ** 4)


def test_the_limit_of_the_bsc_is_where_its_capacity_is_the_rate():
    design = fxp.load_design("ieee802.11n-648-1/2", link={"channel": "bsc"})
    crossover = optimize.brentq(
        lambda p: (special.entr(p) + special.entr(1 - p)) / math.log(2) - 0.5, 0.01, 0.4
    )
    assert shannon_limit_db(design) == pytest.approx(fxp.to_ebn0(design, crossover=crossover), abs=1e-3)


@pytest.mark.parametrize(
    "options", [{"method": "richardson", "classes": [(3, 0)]}, {"method": "linear", "inputs": "gaussian"}]
)
def test_methods_that_need_bpsk_refuse_another_link(options):
    design = fxp.Design(code_of([[1, 1, 0], [0, 1, 1], [1, 0, 1]]), link={"channel": "bsc"})
    with pytest.raises(fxp.FxpError, match=r"only for BPSK and QPSK .* the sampled method"):
        fxp.predict_floor(design, 0, **options)


def test_the_linear_model_gives_each_bit_the_moments_of_its_level():
    ring = code_of([[1, 1, 0, 0], [0, 1, 1, 0], [0, 0, 1, 1], [1, 0, 0, 1]]).replace(punctured=[3])
    design = fxp.load_design(ring, link={"modulation": "16qam"})
    inputs = fxp.model_inputs(design, 8, source="discretized", iterations=3)
    # A cycle without unsatisfied checks fails if the sum of its channel values is negative.
    mean, variance = (
        2 * of_level[0] + of_level[1] for of_level in (inputs.level_means, inputs.level_variances)
    )
    chance = fxp.state_space(design.code, [0, 1, 2, 3]).failure_probability(inputs, "unit")
    assert chance == pytest.approx(stats.norm.cdf(-mean / math.sqrt(variance)))
