import pytest

import fxpdecoder as fxp
from fxpdecoder.study.measured import read_measured


def read(tmp_path, text, encoding="utf-8"):
    (tmp_path / "points.csv").write_text(text, encoding)
    return read_measured(tmp_path / "points.csv")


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
        ("snr,fer\n3,1e-3\n", "no line names the columns"),
        ("ebn0,fer\n", "1 to 2,000 points"),
        ("ebn0,fer\n3,0.1\n4,nan\n", "line 3: fer is 'nan'"),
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
