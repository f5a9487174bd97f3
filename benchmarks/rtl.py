"""Co-simulates whole decoders with every message traced, then follows the floor's failures into the RTL.

Exits with 1 on any mismatch.
"""

import sys
import tempfile
import time
from collections import Counter
from pathlib import Path

import fxpdecoder as fxp

RUNS = (
    (fxp.Design("tanner-155", schedule="flooding"), 1000),
    (fxp.Design("tanner-155", schedule="layered"), 1000),
    (fxp.Design("ieee802.11n-648-1/2", schedule="layered"), 1000),
    (fxp.Design("margulis-2640", schedule="flooding"), 20),
    (fxp.Design("ieee802.11n-648-1/2", schedule="layered", rule="minsum", hardware={"frames": 3}), 1000),
)


def decoders_match() -> bool:
    """Print a row for each run, and return whether all of its frames came out right."""
    passed = True
    print("code                  schedule   frames        words  mismatches  bins hit  seconds")
    for design, frames in RUNS:
        started = time.monotonic()
        verdict = fxp.cosimulate(design, frames=frames, only="decoder", trace=True)
        hits = {
            f"{group}: {name}": count
            for group, bins in verdict.decoder.coverage.items()
            for name, count in bins.items()
        }
        missed = [name for name, count in hits.items() if not count]
        counts = f"{verdict.frames:7,}{verdict.words_compared:13,}{verdict.mismatches:12,}"
        covered = f"{len(hits) - len(missed)} of {len(hits)}"
        print(
            f"{design.code:22}{design.schedule:10}{counts}{covered:>10}{time.monotonic() - started:9.0f}",
            flush=True,
        )
        for line in (*verdict.findings(), *(f"Not hit: {name}" for name in missed)):
            print(f"  {line}")
        passed &= verdict.passed and verdict.frames == frames
    return passed


def loop_closes() -> bool:
    """Return whether the RTL fails on the same (8,2) sets, and decodes them in the wider formats."""
    design = fxp.Design("tanner-155")
    with tempfile.TemporaryDirectory() as folder:
        fxp.predict_floor(design, 6, seconds=600, save_failures=Path(folder, "failed.txt"))
        frames = fxp.explain(design, Path(folder, "failed.txt"), in_rtl=True)
    trapped = [frame for frame in frames if (frame.a, frame.b) == (8, 2)]
    on_set = sum(bool(frame.rtl_errors) and set(frame.rtl_errors) <= set(frame.set.bits) for frame in trapped)
    formats = Counter(frame.wider_format for frame in trapped if frame.wider_format)
    cured = sum(frame.wider_rtl_errors == () for frame in trapped)
    print(
        f"\n{len(trapped)} of {len(frames)} sampled failures are on (8,2) sets; the RTL agrees on {on_set}."
    )
    print(f"{formats.total()} have a wider format ({dict(formats)}); its RTL decodes {cured}.")
    return bool(trapped) and on_set == len(trapped) and cured == formats.total()


if __name__ == "__main__":
    sys.exit(int(not all([decoders_match(), loop_closes()])))
