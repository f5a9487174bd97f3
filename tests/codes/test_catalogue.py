import re

import numpy as np
import pytest
from generators import dense

import fxpdecoder as fxp


def catalogue_name(file, z):
    """The name of the code that a reference table holds, at lifting size z."""
    rules = {
        r"ieee80211n_n(\d+)_r(\d)_(\d)": r"ieee802.11n-\1-\2/\3",
        r"ieee80216e_r(\d)_(\d[ab]?)": rf"ieee802.16e-{24 * z}-\1/\2",
        r"ieee80216e_r5_6_variant50": rf"ieee802.16e-{24 * z}-5/6-variant50",
        r"nr_(bg\d)_set\d": rf"nr-\1-z{z}",
        r"ccsds_tc_n(\d+)_k\d+": r"ccsds-tc-\1",
        r"ccsds_c2_.*": r"ccsds-c2",
        r"ccsds_ar4ja_k(\d+)_r(\d)_(\d)": r"ccsds-ar4ja-\1-\2/\3",
        r"dvbs2_n(\d+)_r(\d)_(\d+)": r"dvb-s2-\1-\2/\3",
    }
    return next(
        match.expand(name) for rule, name in rules.items() if (match := re.fullmatch(rule, file.stem))
    )


def test_every_standard_code_equals_its_reference_table(data):
    compared = set()
    for file in sorted((data / "standards").glob("*.txt")):
        sizes = re.search(r"^sizes (.*)", file.read_text(), re.MULTILINE) or re.search(
            r"\nz (.*)", file.read_text()
        )
        for z in map(int, sizes[1].split()):
            compared.add(name := catalogue_name(file, z))
            assert fxp.load_code(name).digest == fxp.load_code(file, z=z).digest, name
    assert compared == {
        code.name for code in fxp.list_codes() if not re.match(r"tan|marg|array|.*3an|.*c2-8160", code.name)
    }


@pytest.mark.parametrize(
    ("text", "count"),
    [("802.11n", 12), ("802.16e", 7 * 19), ("nr-bg1", 51), ("nr-bg2", 51), ("CCSDS", 14), ("dvb-s2", 21)],
)
def test_the_families_are_whole(cli, text, count):
    assert len(cli("codes", text, "--json").json["codes"]) == count


def test_listed_sizes_are_those_of_the_built_codes():
    small = [
        code for code in fxp.list_codes() if code.n < 2700 or code.name in ("ccsds-c2", "dvb-s2-16200-1/2")
    ]
    for listed in small:
        code = fxp.load_code(listed.name)
        assert (code.n, code.k, len(code.sent)) == (listed.n, listed.k, listed.sent), listed.name
        if not re.match("tanner|margulis|array|ccsds-c2|.*3an", listed.name):
            assert code.information_bits.tolist() == list(range(code.k)), listed.name
    assert len(small) > 200


@pytest.mark.parametrize(
    ("name", "n", "k", "sent", "z", "girth"),
    [
        ("array-47-5", 2209, 1978, 2209, 47, 6),
        ("array-7-3-5", 35, 16, 35, 7, 6),
        ("NR-BG1-Z384-P24", 17664, 8448, 16896, 384, 6),
        ("ccsds-ar4ja-1024-1/2", 2560, 1024, 2048, 128, 6),
        ("dvb-s2-64800-1/2", 64800, 32400, 64800, 360, 6),
    ],
)
def test_published_parameters(cli, name, n, k, sent, z, girth):
    facts = cli("info", name, "--json").json
    assert [facts[key] for key in ("n", "k", "sent", "z", "girth", "rate")] == [
        n,
        k,
        sent,
        z,
        girth,
        k / sent,
    ]


def test_the_disputed_wimax_entry_is_named_and_decides_the_girth(cli):
    assert "Block (3,0)" in cli("codes").out and "68" in cli("info", "ieee802.16e-576-5/6").out
    for z in range(24, 97, 4):
        assert fxp.code_info(f"ieee802.16e-{24 * z}-5/6").girth > 4
        assert (fxp.code_info(f"ieee802.16e-{24 * z}-5/6-variant50").girth == 4) == (z <= 60)


def test_fewer_parity_blocks_are_the_corner_of_the_whole_graph():
    whole, part = (dense(fxp.load_code(name)) for name in ("nr-bg2-z6", "nr-bg2-z6-p7"))
    np.testing.assert_array_equal(part, whole[: 7 * 6, : 17 * 6])


@pytest.mark.parametrize(
    ("name", "cause"),
    [
        ("nr-bg1-z17", "no lifting size 17"),
        ("nr-bg2-z8-p43", "from 4 to 42"),
        ("array-48-5", "needs a prime"),
        ("array-999983-5", "the limit is"),
        ("ieee802.11n-648-r1/2", "did you mean 'ieee802.11n-648-1/2'?"),
        ("nothing", "`fxpdecoder codes` lists them"),
    ],
)
def test_names_outside_the_catalogue(cli, name, cause):
    run = cli("info", name)
    assert run.status == 2 and cause in run.err


def test_info_gives_both_rates_and_a_picture(cli, tmp_path):
    run = cli("info", "tanner-155", "--punctured", "0-30", "--picture", tmp_path / "h.png")
    assert f"rate {64 / 124:.4f} (design rate 0.5000)" in run.out and "31 punctured bits: 0-30" in run.out
    assert "z = 31" in run.out and (tmp_path / "h.png").read_bytes().startswith(b"\x89PNG")
