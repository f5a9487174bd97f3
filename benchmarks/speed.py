"""One core, Margulis at 2.8 dB: our frames per second as ratios to PyPI `ldpc` product_sum.

We are timed end to end: encoding, noise, decoding and counting. The peer is timed on `decode` alone.
All take turns, and the best of five counts for each. Exits with 1 if a target is missed.
The example of a user's own rule is held against the built-in min-sum instead. A CPU with AVX-512
is measured a second time, with AVX2 alone.
"""

import os
import subprocess
import sys
import time
from pathlib import Path
from typing import NamedTuple

import numpy as np
from ldpc import BpDecoder
from scipy.sparse import csr_matrix
from scipy.special import expit

import fxpdecoder as fxp
from fxpdecoder.rules import load_plugin
from fxpdecoder.support.llvm.machine_code import this_cpu

EBN0_DB = 2.8
ROUNDS = 5
SECONDS = 2
PEER_FRAMES = 400
OWN_RULE = Path(__file__).parents[1] / "examples" / "own-rule" / "rule.py"
PEER = "ldpc product_sum"
MINSUM = "Q5.1 offset minsum, layered"


class Row(NamedTuple):
    """A decoder to time, as keywords of its design, and what it must reach."""

    settings: dict
    target: float | None
    """The least ratio of its frames per second to those of `reference`."""
    reference: str = PEER


DECODERS = {
    "Q4.2 boxplus, flooding": Row({}, 400),
    "Q4.2 phi, c2v_limit 4, flooding": Row({"rule": "phi", "c2v_limit": 4}, 400),
    MINSUM: Row({"format": "Q5.1", "rule": "minsum", "minsum_offset": 0.5, "schedule": "layered"}, 700),
    "Q7.3 boxplus, flooding": Row({"format": "Q7.3"}, 150),
    "float64, flooding": Row({"format": "float64"}, 15),
    "own rule lambda_min, layered": Row({"rule": "lambda_min", "schedule": "layered"}, 0.5, MINSUM),
}
WITH_AVX2_ALONE = {
    "NUMBA_CPU_NAME": "haswell",
    "NUMBA_CPU_FEATURES": "+avx2,+avx,+fma,+bmi,+bmi2,+ssse3,+sse4.2",
}


def time_ours(design: fxp.Design, frames: int, seed: int) -> tuple[float, float, float]:
    """Return the frames per second, the mean iterations and the FER of one run."""
    started = time.perf_counter()
    (point,) = fxp.simulate(design, EBN0_DB, frames=frames, seed=seed, jobs=1)
    return point.frames / (time.perf_counter() - started), point.mean_iterations, point.fer


def time_peer(design: fxp.Design, seed: int) -> tuple[float, float, float]:
    """Return the same three figures for `ldpc`, on frames of the same channel."""
    code = design.code
    random = np.random.default_rng(seed)
    peer = BpDecoder(
        csr_matrix((np.ones(code.edges, np.uint8), (code.rows, code.columns))),
        error_rate=0.1,
        max_iter=design.iterations,
        bp_method="product_sum",
        schedule="parallel",
        input_vector_type="received_vector",
    )
    sent = fxp.encode(code, random.integers(0, 2, (PEER_FRAMES, code.k)))
    mean = 4 * code.rate * 10 ** (EBN0_DB / 10)
    seconds = 0.0
    iterations = 0
    errors = 0
    for codeword, llrs in zip(sent, random.normal(mean * (1.0 - 2 * sent), np.sqrt(2 * mean)), strict=True):
        peer.update_channel_probs(expit(-np.abs(llrs)))
        received = (llrs < 0).astype(np.uint8)
        started = time.perf_counter()
        decoded = peer.decode(received)
        seconds += time.perf_counter() - started
        iterations += peer.iter
        errors += (decoded != codeword).any()
    if errors > 1:
        sys.exit(f"the peer failed {errors} frames, so its time would mean nothing")
    return PEER_FRAMES / seconds, iterations / PEER_FRAMES, errors / PEER_FRAMES


def main() -> int:
    """Print the figures, and return 1 if a target is missed."""
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    load_plugin(OWN_RULE)
    code = fxp.load_code("margulis-2640")
    designs = {name: fxp.Design(code, **row.settings) for name, row in DECODERS.items()}
    frames = {
        name: fxp.simulate(design, EBN0_DB, seconds=SECONDS, jobs=1)[0].frames
        for name, design in designs.items()
    }
    rounds = [
        {PEER: time_peer(fxp.Design(code), seed)}
        | {name: time_ours(design, frames[name], seed) for name, design in designs.items()}
        for seed in range(ROUNDS)
    ]
    best = {name: max(each[name] for each in rounds) for name in rounds[0]}
    print(f"{this_cpu().name}, vectors of {this_cpu().vector_bits} bits")
    print("decoder                           frames/s  iterations      FER  M edges/s   ratio  target")
    missed = False
    for name, (rate, iterations, fer) in best.items():
        row = DECODERS.get(name, Row({}, None))
        ratio = rate / best[row.reference][0]
        updates = rate * iterations * code.edges / 1e6
        line = f"{name:32}{rate:10,.0f}{iterations:12.2f}{fer:9.1e}{updates:11,.0f}{ratio:8.2f}"
        if row.target:
            line += f"{row.target:8} {'met' if ratio >= row.target else 'MISSED'}"
            missed |= ratio < row.target
        print(line if row.reference == PEER else f"{line} (ratio to {row.reference})")
    return int(missed)


if __name__ == "__main__":
    status = main()
    if this_cpu().has("avx512f"):
        sys.stdout.flush()
        status |= subprocess.run([sys.executable, __file__], env=os.environ | WITH_AVX2_ALONE).returncode
    sys.exit(status)
