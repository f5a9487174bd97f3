"""The C model, bit for bit under the sanitizers, and as a library."""

import ctypes
import json
import re
import threading
import tomllib
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import own_rules
import pytest
from c_models import (
    STRICT,
    Case,
    assert_models_give,
    case_from_the_oracle,
    drawn,
    fitting,
    run,
    tool,
    words_for,
)
from generators import (
    code_of,
    designs,
    designs_with_options,
    designs_with_remedies,
    lifted_codes,
    with_a_check_order,
)

import fxpdecoder as fxp
from fxpdecoder import rules
from fxpdecoder.emulator.c_model.source import ModelSource

# Checks of degrees 0 to 13, and bits of degrees 0 to 7.
IRREGULAR = code_of(np.arange(14) < np.c_[[0, 1, 2, 3, 4, 5, 7, 13]])
SMALL = code_of(np.arange(5) < np.c_[[2, 3, 5]])


def test_random_designs_follow_the_oracle(tmp_path):
    chosen = drawn(designs(), 6) + drawn(designs_with_options(), 10) + drawn(designs_with_remedies(), 10)
    chosen += drawn(with_a_check_order(designs_with_remedies(lifted_codes(sizes=(2, 3, 5)))), 6)
    assert_models_give([case_from_the_oracle(fitting(design)) for design in chosen], tmp_path)


@pytest.mark.slow
def test_more_random_designs_follow_the_oracle(tmp_path):
    chosen = drawn(designs_with_options(), 24, number=1) + drawn(designs_with_remedies(), 24, number=1)
    assert_models_give([case_from_the_oracle(fitting(design)) for design in chosen], tmp_path)


def test_every_order_and_unsent_bits_also_compile_as_cxx(tmp_path):
    code = IRREGULAR.replace(punctured="0-1,5", shortened="3,12")
    settings = [
        {"boxplus_order": "tree", "stop_test": "v2c", "zero_fails_check": True, "test_first": True},
        {"boxplus_order": "left", "schedule": "layered", "degree1_limits": (-3, 5), "posterior_bits": 6},
        {"rule": "phi", "posterior_bits": 6, "posterior_overflow": "wrap", "c2v_limit": 3},
        {"rule": "minsum", "format": "Q30.2", "posterior_bits": 32, "v2c_scale": 0.75},
        # Its words fill int32_t, so any sum of two needs more.
        {"rule": "minsum", "format": "Q29.2", "posterior_bits": 31, "posterior_overflow": "wrap"},
        # Every message is 0, which leaves parameters unused.
        {"rule": "aminstar", "c2v_table": [0], "v2c_table": [0]},
    ]
    cases = [case_from_the_oracle(fxp.Design(code, iterations=4, **each)) for each in settings]
    files = assert_models_give(cases, tmp_path)
    run(tool("c++"), "-x", "c++", *STRICT, "-fsyntax-only", *files)


def test_own_rules_follow_the_oracle(examples, tmp_path):
    rules.load_plugin(examples / "own-rule" / "rule.py")
    lambda_min = fxp.Design(IRREGULAR, rule="lambda_min", schedule="layered", iterations=3)
    cases = [case_from_the_oracle(lambda_min, own_rules.lambda_min(3))]
    # Its join does not commute.
    magnitude = own_rules.weighted_fold(2)
    cases.append(case_from_the_oracle(fxp.Design(IRREGULAR, rule="weighted", iterations=3), magnitude))
    assert_models_give(cases, tmp_path)


def test_a_rule_may_use_every_operation_in_odd_ways(tmp_path):
    def magnitudes(algebra, inputs):
        x, y = inputs[0], inputs[-1]
        # Each degree has another table of this name, and the index runs far beyond its end.
        table = algebra.Table([len(inputs), 7, 0], "int  8")
        entry = algebra.look_up(table, 1000 * abs(x - y))
        # In an `int`, this product would overflow.
        product = algebra.select((x + y == y + x) ^ (x < x) ^ (x >= y), 100_000, 3) * 100_000 >> 29
        both = algebra.select((x != 3) & ((y <= 4) | (x - y < 0)), (y - 3 * x) >> 2, -x)
        return [algebra.maximum(0, entry + product + both - own) for own in inputs]

    @rules.register
    class Odd(rules.CheckRule):
        name = "odd"

        def magnitudes(self, inputs):
            return magnitudes(rules, inputs)

    def on_integers(sizes, j, largest, box):
        return magnitudes(own_rules.ON_INTEGERS, sizes)[j]

    cases = [case_from_the_oracle(fxp.Design(SMALL, rule="odd", iterations=2), on_integers, frames=40)]
    assert_models_give(cases, tmp_path)


@pytest.mark.parametrize("number", range(3))
def test_a_tangle_of_operations_follows_the_oracle(number, tmp_path):
    magnitude = own_rules.random_rule(number)
    design = fxp.Design(SMALL, rule="tangle", format=["Q4.2", "Q10.2", "Q26.2"][number], iterations=2)
    assert_models_give([case_from_the_oracle(design, magnitude)], tmp_path)


def test_the_nine_outside_decoders_give_their_recorded_words(data, examples, tmp_path):
    cases = []
    for path in sorted((examples / "decoders").glob("*.toml")):
        record = json.loads((data / "decoders" / f"{path.stem}.json").read_text())
        matrix = data / "decoders" / record["code"]
        code = matrix if matrix.is_file() else record["code"]
        design = fxp.load_design(path, code=code, iterations=record["iterations"])
        frames = record["frames"]
        # No record says whether a frame converged, and one holds only bits.
        decoded = fxp.decode(design, [frame["words"] for frame in frames], words=True, engine="plain")
        expected = [
            [frame["iterations"], int(converged), *frame.get("posterior", posterior.tolist())]
            for frame, converged, posterior in zip(frames, decoded.converged, decoded.posterior, strict=True)
        ]
        cases.append(Case(design, [(0, frame["words"]) for frame in frames], expected))
    assert len(cases) == 9
    assert_models_give(cases, tmp_path)


def test_the_comparison_can_fail(tmp_path):
    case = case_from_the_oracle(fxp.Design(IRREGULAR, iterations=3))
    with pytest.raises(AssertionError, match=r"m0\.c differs"):
        assert_models_give([case._replace(design=replace(case.design, boxplus_order="tree"))], tmp_path, [])


@pytest.mark.parametrize("name", ['*/ #error "x" /*', "a??/\nb\\", "é\u202e {{ 1 }} ```"])
def test_a_name_stays_text_in_the_comment(name, tmp_path):
    source = ModelSource(fxp.Design(SMALL.replace(name=name), boxplus_table=[3] * 60))
    (tmp_path / "model.c").write_text(text := source.model(), encoding="ascii")
    run(tool("cc"), "-std=c99", *STRICT, "-fsyntax-only", tmp_path / "model.c")
    stated = tomllib.loads("\n".join(re.findall(r"^ \*     (.*)", text.partition("The code has")[0], re.M)))
    assert (stated["code"], stated["boxplus_table"]) == (name, [3] * 60)


def library_of(design, folder):
    (folder / "ldpc_model.c").write_text(ModelSource(design).model())
    run(tool("cc"), "-std=c99", *STRICT, "-O2", "-shared", "-fPIC", "ldpc_model.c", "-o", "m.so", cwd=folder)
    return ctypes.CDLL(str(folder / "m.so"))


def assert_threads_with_small_stacks_agree(design, words, folder):
    library = library_of(design, folder)

    def decode(frame):
        in_place = frame.astype(np.int32)
        return library.ldpc_decode(in_place.ctypes, in_place.ctypes), in_place.tolist()

    usual = threading.stack_size(128 * 1024)
    try:
        with ThreadPoolExecutor(4) as pool:
            iterations, posteriors = zip(*pool.map(decode, np.tile(words, (4, 1))), strict=True)
    finally:
        threading.stack_size(usual)
    expected = fxp.decode(design, words, words=True, engine="plain")
    assert list(iterations) == expected.iterations.tolist() * 4
    assert list(posteriors) == expected.posterior.tolist() * 4
    return library


def test_the_library_serves_threads_and_refuses_null_pointers(tmp_path):
    design = fxp.load_design("ieee802.11n-648-1/2", iterations=10)
    library = assert_threads_with_small_stacks_agree(design, words_for(design, 8).clip(-31, 31), tmp_path)
    words = np.zeros(library.ldpc_length(), np.int32)
    converged = ctypes.c_int32(7)
    assert len(words) == 648
    assert library.ldpc_decode(None, words.ctypes) == library.ldpc_decode(words.ctypes, None) == -1
    assert library.ldpc_decode_in(None, words.ctypes, words.ctypes, 0, ctypes.byref(converged)) == -1
    assert converged.value == 0
    assert library.ldpc_decode_limited(words.ctypes, words.ctypes, 5, ctypes.byref(converged)) == 1
    assert converged.value == 1


@pytest.mark.slow
@pytest.mark.parametrize(("code", "schedule"), [("dvb-s2-64800-1/2", "flooding"), ("nr-bg1-z384", "layered")])
def test_long_codes_need_no_large_stack(code, schedule, tmp_path):
    design = fxp.load_design(code, rule="minsum", schedule=schedule, iterations=3)
    assert_threads_with_small_stacks_agree(design, words_for(design, 2).clip(-31, 31), tmp_path)
