import warnings

import pytest

import fxpdecoder as fxp
from fxpdecoder.lab.measured.points import read_measured


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "points.csv").write_text(text, encoding)
    return read_measured(tmp_path / "points.csv", rate=0.5)


@pytest.mark.parametrize(
    ("text", "encoding"),
    [
        ("ebn0_db,frames,frame_errors\n3.5,20000,40\n4,1e6,0\n", "utf-8"),
        (
            'Board 7\r\n"Errors";"Eb/N0 (dB)";"Frames";note\r\n40;3,5;20.000;a\r\n0;4;1.000.000;\r\n;;;\r\n',
            "utf-16",
        ),
        (
            'EbNo, frames, errors\n3.5, "20,000", 40\n# stopped\n4, "1,000,000", 0\nTotal, 1020000, 40',
            "utf-8-sig",
        ),
        ("# ebn0  frames\terrors\n  3.5   20000\t40\n  4.0 1000000\t0\n", "utf-8"),
    ],
)
def test_counts_read_the_same_however_they_were_saved(tmp_path, text, encoding):
    seen, clean = read(tmp_path, text, encoding)
    assert (seen.ebn0_db, seen.fer, clean.ebn0_db, clean.fer) == (3.5, 0.002, 4, 0)
    assert clean.fer_high == pytest.approx(1 - 0.025**1e-6)


def test_rates_with_labels(tmp_path):
    first, second = read(
        tmp_path, 'label,ebn0_db,FER,fer_low,fer_high\n"rev A, cold",3,1e-3,,\n#2,4,0.01%,5e-5,2e-4\n'
    )
    assert vars(first) == {
        "label": "rev A, cold",
        "ebn0_db": 3,
        "fer": 1e-3,
        "fer_low": None,
        "fer_high": None,
    }
    assert (second.label, second.fer, second.fer_high) == ("#2", 1e-4, 2e-4)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("3,1e-3\n", "no line names the columns"),
        ("snr,fer\n3,1e-3\n", "SNR may mean Eb/N0, Es/N0"),
        ("ebn0,fer\n", "1 to 2,000 points"),
        ("ebn0,fer\n3,0.1\n4,low\n", "line 3: fer is 'low'"),
        ("ebn0,fer\n3,0.1\n#DIV/0!,0.01\n", "line 3: ebn0_db is missing"),
        ("ebn0,ber\n3,1e-3\n", "do not give the frame error rate"),
        ("ebn0,fer\n3,-2.5\n", r"log10\(FER\)"),
        ("ebn0,fer\n3,0.1\nfer,ebno\n0.01,1\n", "line 3: ebn0_db is 'fer'"),
        ("Eb/N0 Avg iter FER BER\n3 7.5 1e-2 1e-4\n", "each heading as one word"),
        ("EbN0 = [3 4];\nFER = [0.1];", "EbN0 has 2, FER has 1"),
        ("ebn0,fer\n3,5,0,1\n", "4 cells under 2 headings"),
        ("ebn0,fer\n3,2\n", "between 0 and 1"),
        ("ebn0,fer\n3,0\n", "to bound it"),
        ("ebn0,frames,errors\n3,10,11\n", "is no count"),
        ("ebn0,fer,bler\n3,0.1,0.2\n", "two columns"),
    ],
)
def test_bad_tables_name_the_cause(tmp_path, text, cause):
    with pytest.raises(fxp.FxpError, match=cause):
        read(tmp_path, text)


AFF3CT = """[trace]
# ----------|----------||----------|----------|----------|----------|----------||----------|----------
#     Es/N0 |    Eb/N0 ||      FRA |       BE |       FE |      BER |      FER ||  SIM_THR |    ET/RT
#      (dB) |     (dB) ||          |          |          |          |          ||   (Mb/s) | (hhmmss)
# ----------|----------||----------|----------|----------|----------|----------||----------|----------
      -0.01 |     3.00 ||    10000 |      900 |      100 | 1.41e-03 | 1.00e-02 ||    2.382 | 00h00'00
       0.99 |     4.00 ||  1000000 |      700 |      100 | 1.09e-05 | 1.00e-04 ||    4.813 | 00h00'09 x
# End of the simulation.
"""


@pytest.mark.parametrize(
    ("text", "notice"),
    [
        (AFF3CT, None),
        ("Eb/N0 [dB];BLER [%]\n3,0;1\n4,0;0,01\n", None),
        ("Eb/N0 (dB)  FER (%)\n3  1%\n4  0.01 %\n", None),
        ("ebno\tfer_percent\n3\t1\n4\t.01\n", None),
        ("EbN0,FER\ndB,%\n3,1\n4,0.01\n", None),
        ("EbN0,PER (ppm)\n3,10000\n4,100\n", None),
        ("EbN0,FER (×10⁻³)\n3,10\n4,0.1\n", None),
        ("EbN0,FER\n3 dB,1×10^-2\n4 dB,1 x 10^-4\n", None),
        ("E_b/N₀,log10(FER)\n3,-2\n4,−4\n", None),
        ("EbN0,-lg WER\n3,2\n4,4\n", None),
        ("EbN0,FER,log10 FER,FER (%)\n3,0.01,-2,1\n4,1e-4,-4,0.01\n", None),
        ("#,EbN0,FER\n1,3,0.01\n2,4,1e-4\n", None),
        ("| Eb/N0 | FER |\n|---|--:|\n| 3 | 0.01 |\n| 4 | 1e-4 |\n", None),
        ("FER against Eb/N0\nEbN0,FER\n3,0.01\nEbN0,FER\n4,1e-4\n", None),
        ("% Eb/N0 Frames Bit errors Frame errors\n3 1e4 900 100\n4 1e6 700 100\n", None),
        ("EbN0,blocks,errors,block errors\n3,1e4,900,100\n4,1e6,700,100\n", None),
        ("EbN0,frames (k),failures,FER\n3,10,100,0.01\n4,1000,100,0.000\n", None),
        ('EbN0,FER,remark\n3,0.01,"two\nlines"\n4,1e-4,5" board\n', None),
        ("EbN0,3,4\nFER,0.01,1e-4\n", None),
        ("EbNo = [3 4];\nber = [1e-3 1e-5];\nfer = [1e-2, 1e-4];\n", None),
        ("EbN0,frames,errors,FER\n3,100,900,0.01\n4,1e6,100,1e-4\n", "may be bit errors"),
        ("EbN0,frames,frame_errors,FER\n3,1e4,100,1\n4,1e6,100,0.01\n", "the counts are used"),
        ("EbN0,frames,errors,BER\n3,1e4,100,1e-3\n4,1e6,100,1e-5\n", "read as frame errors"),
        ("Es/N0,FER\n-0.0103,0.01\n0.9897,1e-4\n", r"Es/N0 \+ 3.01 dB"),
        ("EbN0,FER\n3,0.01\n4,1e-4\n5,0\n6,NaN\n7,\n", "left out, on line 4, 5, 6"),
        ("EbN0,log(FER)\n3,-2\n4,-4\n5,-Inf\n", "left out, on line 4"),
        ("EbN0,frames,errors\n3,1e4,100\n4,1e6,100\n5,0,0\n", "left out, on line 4"),
    ],
)
def test_headings_and_units_of_other_tools(tmp_path, text, notice):
    with pytest.warns(fxp.FxpNotice, match=notice) if notice else warnings.catch_warnings(action="error"):
        points = read(tmp_path, text)
    assert [point.ebn0_db for point in points] == pytest.approx([3, 4])
    assert [point.fer for point in points] == pytest.approx([1e-2, 1e-4])


def test_aff3ct_counts_give_the_interval(tmp_path):
    assert read(tmp_path, AFF3CT) == read(tmp_path, "ebn0,frames,errors\n3,1e4,100\n4,1e6,100\n")


def test_points_without_errors_become_bounds_where_they_can(tmp_path):
    counted, stated = read(tmp_path, "ebn0,frames,fer\n5,1e6,0\n6,,<1e-7\n")
    assert counted.fer_high == pytest.approx(1 - 0.025**1e-6)
    assert (counted.fer, stated.fer, stated.fer_high) == (0, 0, 1e-7)


def test_a_label_is_one_curve_however_its_accents_were_saved(tmp_path):
    points = read(tmp_path, "label,ebn0,fer\ncaf\u00e9,3,0.1\ncafe\u0301,4,0.01\n")
    assert [point.label for point in points] == ["caf\u00e9"] * 2


def test_a_column_for_each_curve(tmp_path):
    points = read(tmp_path, "EbN0,FER Q4.2,float FER\n3,0.02,0.01\n")
    assert [(point.label, point.fer) for point in points] == [("Q4.2", 0.02), ("float", 0.01)]


@pytest.mark.parametrize(
    ("label", "encoding"), [("плата", "cp1251"), ("基板", "shift_jis"), ("été", "cp1252")]
)
def test_a_guessed_code_page_is_pointed_out_where_it_matters(tmp_path, label, encoding):
    with pytest.warns(fxp.FxpNotice, match="encoding is a guess"):
        read(tmp_path, f"label,ebn0,fer\n{label},3,0.1\n", encoding)
    with warnings.catch_warnings(action="error"):
        read(tmp_path, f"# {label}\nebn0,fer\n3,0.1\n", encoding)
        assert read(tmp_path, f"label,ebn0,fer\n{label},3,0.1\n")[0].label == label
