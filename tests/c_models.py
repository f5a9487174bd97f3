"""Builds C models under the sanitizers, many in one program, and compares them with the oracle."""

import os
import shutil
import subprocess
from dataclasses import replace
from typing import NamedTuple

import numpy as np
import oracle
import pytest
from hypothesis import Phase, given, seed, settings

import fxpdecoder as fxp
from fxpdecoder.emulator.c_model.source import ModelSource

STRICT = ["-pedantic", "-Wall", "-Wextra", "-Werror"]
SANITIZERS = ["-fsanitize=address,undefined", "-fno-sanitize-recover=all"]
INT32 = np.iinfo(np.int32)

# For each line "model limit words...", it prints "iterations converged posteriors...".
_DRIVER = r"""
#include <stdio.h>
#include <stdlib.h>
#include <string.h>

#define DECODE(prefix) { \
    prefix##_workspace *work = malloc(sizeof *work); \
    memset(work, 0x7f, sizeof *work); \
    iterations = prefix##_decode_in(work, channel, posterior, limit, &converged); \
    free(work); \
    break; \
}

int main(void)
{
    int model, limit, n;
    while (scanf("%d %d %d", &model, &limit, &n) == 3) {
        int32_t *channel = malloc(n * sizeof *channel), *posterior = malloc(n * sizeof *posterior);
        int32_t iterations = -2, converged = -2;
        for (int bit = 0; bit < n; bit++)
            if (scanf("%d", &channel[bit]) != 1) return 2;
        switch (model) { CASES }
        printf("%d %d", iterations, converged);
        for (int bit = 0; bit < n; bit++) printf(" %d", posterior[bit]);
        puts("");
        free(channel);
        free(posterior);
    }
    return 0;
}
"""


class Case(NamedTuple):
    design: fxp.Design
    frames: list
    """Each is the iteration limit to pass and the channel words."""
    expected: list
    """For each frame, the iterations, whether it converged, and the posteriors."""


def tool(name):
    return shutil.which(name) or pytest.skip(f"{name} is not installed: apt-get install g++ make")


def run(*command, **options):
    done = subprocess.run(list(map(str, command)), capture_output=True, text=True, timeout=600, **options)
    assert done.returncode == 0, done.stdout[-2000:] + done.stderr[-4000:]
    return done.stdout


def drawn(strategy, count, number=0):
    """Return examples of a strategy all at once, so that they can share a build."""
    examples = []

    @seed(number)
    @settings(max_examples=count, phases=[Phase.generate], database=None, deadline=None)
    @given(strategy)
    def collect(example):
        examples.append(example)

    collect()
    return examples


def fitting(design):
    """Return the design, with a clip on its output if that is too wide for int32_t."""
    if fxp.fixed_point(design).posterior.bits <= 32 or design.output_limits:
        return design
    return replace(design, output_limits=(INT32.min, INT32.max))


def words_for(design, frames, number=0):
    """Frames of every size from one step to beyond full scale, with zeros and the ends of int32_t."""
    random = np.random.default_rng(number)
    scale = 2 ** random.uniform(0, design.word(design.channel_bits).bits + 1, (frames, 1))
    words = scale * (random.standard_normal((frames, design.code.n)) + random.uniform(0, 2, (frames, 1)))
    special = random.choice([0, 0, 1, -1, INT32.min, INT32.max], words.shape)
    words = np.where(random.random(words.shape) < 0.08, special, words.round())
    return words.clip(INT32.min, INT32.max).astype(np.int64)


def case_from_the_oracle(design, own_rule=None, frames=8):
    """The last two frames have limits of their own: one iteration, and more than the design's."""
    limits = [0] * (frames - 3) + [-1, 1, design.most_iterations + 2]
    words = words_for(design, frames)
    llrs = words * design.word().step
    llrs[:, design.code.punctured] = 0
    llrs[:, design.code.shortened] = np.inf
    expected = []
    for limit, frame in zip(limits, llrs.tolist(), strict=True):
        on_words = replace(design, llr_scale=1, rounding="half_away")
        posterior, iterations, converged = oracle.decode(on_words, frame, own_rule, max(limit, 0))
        expected.append([iterations, int(converged), *posterior])
    return Case(design, list(zip(limits, words.tolist(), strict=True)), expected)


def assert_models_give(cases, folder, flags=SANITIZERS):
    """Build all the cases' models into one program, and compare every word. Return the models' files."""
    prefixes = [f"m{number}" for number in range(len(cases))]
    for prefix, case in zip(prefixes, cases, strict=True):
        source = ModelSource(case.design, prefix)
        (folder / f"{prefix}.c").write_text(source.model())
        (folder / f"{prefix}.h").write_text(source.render("header.h"))
    includes = "".join(f'#include "{prefix}.h"\n' for prefix in prefixes)
    switch = " ".join(f"case {number}: DECODE({prefix})" for number, prefix in enumerate(prefixes))
    (folder / "driver.c").write_text(includes + _DRIVER.replace("CASES", switch))
    files = [folder / f"{prefix}.c" for prefix in prefixes]
    run(tool("cc"), "-std=c99", *STRICT, *flags, "driver.c", *files, "-o", "driver", cwd=folder)

    lines = [
        " ".join(map(str, [number, limit, len(words), *words]))
        for number, case in enumerate(cases)
        for limit, words in case.frames
    ]
    # The leak checker needs ptrace, which containers often forbid.
    environment = os.environ | {"ASAN_OPTIONS": "detect_leaks=0"}
    printed = iter(run(folder / "driver", input="\n".join(lines), env=environment).splitlines())
    for file, case in zip(files, cases, strict=True):
        results = [list(map(int, next(printed).split())) for _ in case.frames]
        assert results == case.expected, f"{file} differs: {case.design}"
    return files
