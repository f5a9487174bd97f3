"""How many threads a job gets, and how much memory and work each batch."""

import os

import numpy as np

from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.errors import require_integer

BATCH_BYTES = 4 << 20
_MOST_JOBS = 1024
_FLOAT_SLOWDOWN = 50


def worker_count(jobs: int | None) -> int:
    """Default to the cores that this process may use."""
    if jobs is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    require_integer("jobs", jobs, 1, _MOST_JOBS)
    return jobs


def frames_for(decoder: Decoder, edges: int) -> int:
    """Return how many frames take about as long as this many edges do in fixed point."""
    return edges // (decoder.code.edges * (_FLOAT_SLOWDOWN if decoder.design.is_float else 1))


def keep_batch_memory() -> None:
    """Free one large block. glibc then keeps smaller ones for reuse, which halves the time of a batch."""
    np.empty(7 * BATCH_BYTES, dtype=np.uint8)
