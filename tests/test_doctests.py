"""Runs the examples in the docstrings, each in an empty folder, with `fxp` and `np` imported."""

import doctest
import warnings
from importlib import import_module
from pathlib import Path

import numpy as np
import pytest

import fxpdecoder as fxp

ROOT = Path(__file__).parent.parent
PACKAGES = ("fxpdecoder", "floatref", "hdl", "cosim")
# An example that makes one of these calls is left to the slow suite.
SLOW_CALLS = (
    "cosimulate(",
    "run_study(",
    "run_testbench(",
    "synthesize(",
    "predict_floor(",
    "measure_on_board(",
)
# The fixtures that skip an example if the tool behind a call is missing.
TOOLS = {
    "absorbing_structures(": "geng",
    "cosimulate(": "quick_simulator",
    "measure_on_board(": "quick_simulator",
    "run_testbench(": "quick_simulator",
}


def modules_with_examples():
    for package in PACKAGES:
        for path in sorted((ROOT / package).rglob("*.py")):
            if ">>> " in path.read_text("utf-8"):
                parts = path.relative_to(ROOT).with_suffix("").parts
                yield import_module(".".join(parts).removesuffix(".__init__"))


def source_of(test):
    return "".join(example.source for example in test.examples)


def examples():
    for module in modules_with_examples():
        for test in doctest.DocTestFinder().find(module, extraglobs={"fxp": fxp, "np": np}):
            if test.examples:
                is_slow = any(call in source_of(test) for call in SLOW_CALLS)
                yield pytest.param(test, id=test.name, marks=[pytest.mark.slow] if is_slow else [])


@pytest.mark.parametrize("example", list(examples()))
def test_the_example_prints_what_it_says(example, tmp_path, monkeypatch, request):
    for call, fixture in TOOLS.items():
        if call in source_of(example):
            request.getfixturevalue(fixture)
    monkeypatch.chdir(tmp_path)
    report = []
    runner = doctest.DocTestRunner(optionflags=doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE, verbose=False)
    with warnings.catch_warnings(action="ignore", category=fxp.FxpNotice):
        outcome = runner.run(example, out=report.append)
    assert not outcome.failed, "".join(report)
