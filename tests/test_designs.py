import pytest

import fxpdecoder as fxp

TANNER = 'code = "tanner-155"\n'


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        (TANNER + "iteratons = 5", "unknown key 'iteratons': did you mean 'iterations'?"),
        (TANNER + "[hardware]\nprefix = 'x'", "did you mean 'module_prefix'?"),
        (TANNER + "[hardware]\nrule = 'phi'", "rule belongs above the [hardware] line"),
        (TANNER + "[hardware]\nmodule_prefix = 'a(); module b'", "module_prefix must be"),
        (TANNER + "v2c_bits = 1", "v2c_bits must be a whole number from 2 to 32, not 1"),
        (TANNER + "posterior_bits = 6.5", "posterior_bits must be a whole number"),
        (TANNER + 'format = "Q0.4"', "no sign bit"),
        (TANNER + 'format = "Q40.2"', "42 bits wide"),
        (TANNER + 'format = "4.2"', 'like "Q4.2"'),
        (TANNER + 'format = "float64"\nc2v_bits = 5', "c2v_bits has no meaning in float64"),
        (TANNER + 'rule = "tanh"', "float64 only"),
        (TANNER + 'rule = "minsun"', "did you mean 'minsum'?"),
        (TANNER + 'rule = "minsum"\nminsum_scale = 0.8', "multiple of 1/16"),
        (TANNER + 'rule = "minsum"\nminsum_offset = 0.3', "multiple of the step 0.25"),
        (TANNER + "minsum_offset = 0.5", 'need rule = "minsum"'),
        (TANNER + "llr_scale = nan", "llr_scale must be a finite number"),
        (TANNER + "c2v_limit = -1", "c2v_limit must be positive"),
        (TANNER + "iterations = true", "iterations must be a whole number"),
        (TANNER + "version = 2\nnew_key = 1", "design files of version 1, not 2"),
        (TANNER + "rule = phi", "not valid TOML"),
        ('code = "gone.alist"', "no such file"),
        ('code = "taner-155"', "did you mean 'tanner-155'?"),
        ("code = 155", "code must be a catalogue name or a path"),
        ('format = "Q4.2"', "names no code"),
        ("", "is empty"),
    ],
)
def test_a_bad_design_exits_2_with_its_cause(cli, tmp_path, text, cause):
    (tmp_path / "bad.toml").write_text(text)
    run = cli("simulate", tmp_path / "bad.toml", "--ebn0", 3)
    assert (run.status, run.out) == (2, "")
    assert cause in run.err and "bad.toml" in run.err


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "cp1252"])
def test_a_design_reads_the_same_however_it_was_saved(tmp_path, encoding):
    text = '# décodeur\r\nCode = "Tanner-155"\r\n\tformat = "q5.1"\r\n\r\nRULE = "PHI"\r\n'
    (tmp_path / "design.toml").write_bytes(text.encode(encoding))
    assert fxp.load_design(tmp_path / "design.toml") == fxp.load_design(
        code="tanner-155", format="Q5.1", rule="phi"
    )


def test_a_code_path_is_relative_to_the_design_file(tmp_path):
    fxp.save_code("tanner-155", tmp_path / "codes" / "mine.alist")
    (tmp_path / "design.toml").write_text('code = "codes/mine.alist"')
    assert fxp.load_design(tmp_path / "design.toml").code.digest == fxp.load_code("tanner-155").digest


def test_a_new_format_replaces_the_files_widths(examples):
    path = examples / "10gbase-t-minsum.toml"
    assert fxp.fixed_point(fxp.load_design(path, iterations=3)).c2v.bits == 5
    assert fxp.fixed_point(fxp.load_design(path, format="Q6.1")).c2v.bits == 7


def test_the_default_posterior_is_just_wide_enough():
    arithmetic = fxp.fixed_point(fxp.Design("tanner-155"))
    assert str(arithmetic.channel) == "Q4.2 (6 bits, step 0.25, range ±7.75)"
    assert arithmetic.posterior.largest // 2 < 4 * 31 <= arithmetic.posterior.largest
