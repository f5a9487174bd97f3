"""A second opinion on Tanner graphs, from nauty's program `dreadnaut`.

The package `pynauty` would do the same, but it compiles itself for the CPU at hand. pip caches that build,
which then crashes on any machine with fewer instructions.
"""

import re
import shutil
import subprocess

import pytest


def canonical_graph(code):
    """Return the neighbours of each node, in an order that is the same for all isomorphic graphs."""
    listed = re.findall(r"^ *\d+ : ([\d ]*);", _ask(code, "c x b"), re.MULTILINE)
    assert len(listed) == code.n + code.m
    return [sorted(map(int, neighbours.split())) for neighbours in listed]


def lowest_in_orbit(code):
    """Return, for each bit, the lowest bit to which an automorphism takes it."""
    last_line = _ask(code, "x o").splitlines()[-1]
    lowest = {}
    # An orbit reads "0:2 7 (4);", with ranges that include their ends, and then its size.
    for orbit in re.sub(r"\(\d+\)", "", last_line).split(";")[:-1]:
        spans = [[int(end) for end in span.split(":")] for span in orbit.split()]
        nodes = [node for span in spans for node in range(span[0], span[-1] + 1)]
        lowest |= dict.fromkeys(nodes, nodes[0])
    return [lowest[bit] for bit in range(code.n)]


def _ask(code, commands):
    """Run the commands on the code's graph, in which no bit may change places with a check."""
    program = shutil.which("dreadnaut") or pytest.skip("nauty is not installed: apt-get install nauty")
    nodes = code.n + code.m
    checks = enumerate(code.variables_of_checks(), start=code.n)
    neighbours = ";\n".join(f"{check}: {' '.join(map(str, bits))}" for check, bits in checks)
    # A sparse graph, lines of any length, and no list of generators or levels.
    settings = f"As n={nodes} l=0 -a -m"
    colours = f"f=[0:{code.n - 1}|{code.n}:{nodes - 1}]"
    script = f"{settings} g {neighbours}. {colours} {commands} q\n"
    answer = subprocess.run([program], input=script, capture_output=True, text=True, check=True)
    assert not answer.stderr
    return answer.stdout
