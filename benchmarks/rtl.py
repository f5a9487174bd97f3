"""Co-simulates whole decoders on many frames, with every message traced. Exits with 1 on any mismatch."""

import sys
import time

import fxpdecoder as fxp

RUNS = (
    (fxp.Design("tanner-155", schedule="flooding"), 1000),
    (fxp.Design("tanner-155", schedule="layered"), 1000),
    (fxp.Design("ieee802.11n-648-1/2", schedule="layered"), 1000),
    (fxp.Design("margulis-2640", schedule="flooding"), 20),
)


def main() -> int:
    passed = True
    print(
        "code                  schedule   frames        words  mismatches  bins hit  seconds"
    )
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
    return int(not passed)


if __name__ == "__main__":
    sys.exit(main())
