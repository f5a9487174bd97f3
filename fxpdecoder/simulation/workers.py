"""How many threads a job gets."""

import os

from fxpdecoder.errors import require_integer

_MOST_JOBS = 1024


def worker_count(jobs: int | None) -> int:
    """Default to the cores that this process may use."""
    if jobs is None:
        return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    require_integer("jobs", jobs, 1, _MOST_JOBS)
    return jobs
