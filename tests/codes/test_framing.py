"""The frames that standards send: 5G blocks, and CCSDS C2."""

import json

import numpy as np
import pytest

import fxpdecoder as fxp
from fxpdecoder.designs import write_design

MODULATIONS = {1: "bpsk", 2: "qpsk", 4: "16qam", 6: "64qam", 8: "256qam"}
# CCSDS 131.0-B, annex C: how the first rows of the generator's circulants begin, for each information block.
C2_ROWS = """55BF56CC 6855AE08 62B21CF0 64B71F48 681A8E51 04DF1DD7 35951FEE 7681CF7F 188157AE 5D80A600
60CD1F1C 434B697B 76685512 222975D3 14B5F98E 1B71AFFB 0008B4E8 5B7FE680 5E9B2B33 2CD8140C 06F1FF24 65287840
4109DA2A 2185E3BC 22884577 2630C6F7 7273E834 087EA120"""


def by_the_standard(graph, message, e, qm, rv):
    """Sections 5.2.2 and 5.4.2 of TS 38.212, step by step, on the mother code."""
    k = len(message)
    kb = 22 if graph == 1 else 10 if k > 640 else 9 if k > 560 else 8 if k > 192 else 6
    z = min(a * 2**j for a in (2, 3, 5, 7, 9, 11, 13, 15) for j in range(8) if kb * a * 2**j >= k)
    mother = fxp.load_code(f"nr-bg{graph}-z{z}")
    d = fxp.encode(mother, np.pad(message, (0, mother.k - k))).tolist()
    d[k : mother.k] = [None] * (mother.k - k)
    d = d[2 * z :]
    j = {1: (0, 17, 33, 56), 2: (0, 13, 25, 43)}[graph][rv] * z
    selected = []
    while len(selected) < e:
        selected += [d[j % len(d)]] if d[j % len(d)] is not None else []
        j += 1
    return [selected[i * (e // qm) + j] for j in range(e // qm) for i in range(qm)]


def test_encode_gives_the_nine_reference_blocks(data, cli, tmp_path):
    cases = json.loads((data / "links" / "nr.json").read_text())["cases"]
    assert len(cases) == 9
    for case in cases:
        (tmp_path / "messages.txt").write_text(case["message"])
        name = "nr-bg{base_graph}-k{k}-e{e}".format(**case)
        flags = "--rv", case["rv"], "--modulation", MODULATIONS[case["qm"]], "--json"
        (frame,) = cli("encode", name, tmp_path / "messages.txt", *flags).json["frames"]
        code = fxp.load_code(name, rv=case["rv"])
        assert (frame["sent"], code.z, len(code.shortened)) == (case["sent"], case["z"], case["fillers"])
        assert frame["codeword"].startswith(case["message"])


@pytest.mark.parametrize("k", [1, 12, 30, 192, 193, 560, 561, 640, 641])
@pytest.mark.parametrize("graph", [1, 2])
def test_other_blocks_follow_the_standard_step_by_step(graph, k):
    random = np.random.default_rng([graph, k])
    for rv in range(4):
        qm = int(random.choice(list(MODULATIONS)))
        e = qm * int(random.integers(5, 10 + 7 * k // qm))
        design = fxp.load_design(f"nr-bg{graph}-k{k}-e{e}", link={"rv": rv, "modulation": MODULATIONS[qm]})
        message = random.integers(0, 2, k)
        codeword = fxp.encode(design.code, message)
        assert codeword[design.code.frame].tolist() == by_the_standard(graph, message, e, qm, rv)
        assert design.code.rate == k / e and not design.code.syndrome(codeword).any()


def test_parity_blocks_that_are_not_sent_are_dropped_with_their_checks():
    # 372 information bits and 628 parity bits are sent, which begin 10 blocks of 64.
    code = fxp.load_code("nr-bg2-k500-e1000")
    assert (code.matrix() != fxp.load_code("nr-bg2-z64-p10").matrix()).nnz == 0
    assert code.punctured.tolist() == [*range(128), *range(1268, 1280)]
    # Version 2 begins at block column 27 and fills 16 blocks. The four core blocks always stay.
    assert fxp.load_code("nr-bg2-k500-e1000", rv=2).m == (4 + 16) * 64


def test_c2_sends_what_the_standards_generator_gives():
    code = fxp.load_code("ccsds-c2-8160")
    assert (code.k, len(code.frame), code.rate) == (7136, 8160, 7136 / 8160)
    # The first 18 rows of the generator belong to the virtual fill, so row 18 of each block is taken.
    messages = np.eye(code.k, dtype=np.uint8)[::511]
    frames = fxp.encode(code, messages)[:, code.frame]
    assert (frames[:, : code.k] == messages).all() and not frames[:, -2:].any()
    first_rows = np.roll(frames[:, code.k : -2].reshape(28, 511), -18, axis=1)
    assert [f"{int(''.join(map(str, row[:31])), 2):08X}" for row in first_rows] == C2_ROWS.split()


@pytest.mark.parametrize(
    ("name", "settings"),
    [
        ("nr-bg2-k40-e480", {"link": {"rv": 2, "modulation": "16qam", "combining_headroom": 1}}),
        ("nr-bg2-k40-e480", {"link": {"rv": 3, "modulation": "64qam"}, "row_order": "reversed"}),
        ("ccsds-c2-8160", {"row_order": "reversed", "link": {"read_thresholds": [-0.5, 0.25]}}),
    ],
)
def test_a_written_design_keeps_its_frame_and_its_link(name, settings, tmp_path):
    design = fxp.load_design(name, stop_checks="core", **settings)
    again = fxp.load_design(write_design(design, tmp_path / "design.toml"))
    assert again == design and (again.code.frame == design.code.frame).all() and again.code.k == design.code.k


def test_a_change_of_the_link_changes_the_block():
    design = fxp.load_design("nr-bg2-k40-e120", link={"rv": 2, "modulation": "16qam"})
    plain = fxp.load_design("nr-bg2-k40-e120")
    assert fxp.load_design(design, link={"rv": 0, "modulation": "bpsk"}) == plain != design
    assert fxp.load_design(design.code, link={"modulation": "16qam"}) == design


def test_a_file_that_cannot_hold_the_frame_says_so(tmp_path):
    with pytest.warns(fxp.FxpNotice, match="cannot hold the standard's frame"):
        fxp.save_code("nr-bg2-k40-e480", tmp_path / "block.mtx")


@pytest.mark.parametrize(
    "damage", [{"selected": np.array([0.5])}, {"selected": np.array([9999])}, {"nr_block": np.ones(3, int)}]
)
def test_a_damaged_frame_is_refused(damage, tmp_path):
    fxp.save_code("nr-bg2-k40-e480", tmp_path / "block.npz")
    np.savez(tmp_path / "damaged.npz", **dict(np.load(tmp_path / "block.npz")) | damage)
    with pytest.raises(fxp.FxpError, match=r"damaged|standard fixes"):
        fxp.load_code(tmp_path / "damaged.npz")
