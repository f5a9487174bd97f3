"""One core, Margulis at 2.8 dB: our frames per second as a ratio to PyPI `ldpc` product_sum.

We are timed end to end: encoding, noise, decoding and counting. The peer is timed on `decode` alone.
The two take turns, and the best of five counts for each. Exits with 1 if the target is missed.
"""

import os
import sys
import time

import numpy as np
from ldpc import BpDecoder
from scipy.sparse import csr_matrix
from scipy.special import expit

import fxpdecoder as fxp

EBN0_DB = 2.8
ROUNDS = 5
OUR_FRAMES = 100_000
PEER_FRAMES = 400
TARGET = 150


def time_ours(design: fxp.Design, seed: int) -> tuple[float, float]:
    started = time.perf_counter()
    (point,) = fxp.simulate(design, EBN0_DB, frames=OUR_FRAMES, seed=seed, jobs=1)
    return point.frames / (time.perf_counter() - started), point.mean_iterations


def time_peer(design: fxp.Design, seed: int) -> tuple[float, float]:
    code, random = design.code, np.random.default_rng(seed)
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
    seconds, iterations, errors = 0.0, 0, 0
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
    return PEER_FRAMES / seconds, iterations / PEER_FRAMES


def main() -> int:
    if hasattr(os, "sched_setaffinity"):
        os.sched_setaffinity(0, {max(os.sched_getaffinity(0))})
    design = fxp.load_design(code="margulis-2640", format="Q4.2")
    fxp.simulate(design, EBN0_DB, frames=64)
    ours, peer = zip(
        *((time_ours(design, seed), time_peer(design, seed)) for seed in range(ROUNDS)), strict=True
    )
    for name, rounds in (("fxpdecoder Q4.2 boxplus", ours), ("ldpc product_sum", peer)):
        (slowest, _), (best, iterations) = min(rounds), max(rounds)
        print(f"{name:24} {best:9,.0f} frames/s (slowest {slowest:,.0f}), {iterations:.2f} iterations each")
    ratio = max(ours)[0] / max(peer)[0]
    print(f"ratio {ratio:.0f}, target {TARGET}: {'met' if ratio >= TARGET else 'MISSED'}")
    return int(ratio < TARGET)


if __name__ == "__main__":
    sys.exit(main())
