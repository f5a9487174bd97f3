"""What the co-simulation of the whole decoder found, and the evidence that it leaves if it fails."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path

from cosim.decoder.bench import GeneratedBench
from cosim.decoder.coverage import Bins
from cosim.decoder.scoreboard import DecoderScore
from cosim.decoder.stimulus import Burst
from cosim.decoder.traces import Divergence

_FINDINGS_KEPT = 5


@dataclass(frozen=True)
class DecoderVerdict:
    name: str
    frames: int
    """Those that came out. A broken stream ends the run."""
    traced: bool
    words_compared: int
    mismatches: int
    """Wrong words and status fields, and one more for each broken rule of the streams or the timing."""
    coverage: Bins
    first_mismatches: tuple[str, ...]
    failed_frame: int | None
    divergence: Divergence | None = None
    """The first wrong message. Its cycle is that of the waveform."""
    waveform: Path | None = None
    replay: str | None = None
    """A command that runs the failed frame again."""

    @classmethod
    def of(cls, name: str, score: DecoderScore, traced: bool) -> "DecoderVerdict":
        counts = len(score.outputs), traced, score.words_compared, score.mismatches
        first = tuple(text for _, text in score.by_frame[:_FINDINGS_KEPT])
        return cls(name, *counts, score.coverage.bins(), first, score.by_frame[0][0] if first else None)

    def findings(self) -> list[str]:
        return [*self.first_mismatches, *([str(self.divergence)] if self.divergence else [])]


def with_waveform(
    verdict: DecoderVerdict, bench: GeneratedBench, bursts: Sequence[Burst], path: Path
) -> DecoderVerdict:
    """Run the failure again with its messages traced, and as briefly as will still show it."""
    burst = next(each for each in bursts if verdict.failed_frame in [frame.number for frame in each.frames])
    if divergence := bench.run([burst], trace=True).divergence:
        frame = next(frame for frame in burst.frames if frame.number == divergence.frame)
        alone = Burst((replace(frame, limit=divergence.iteration),))
        if divergence := bench.run([alone], trace=True, waveform=path).divergence:
            return replace(verdict, divergence=divergence, waveform=path)
    return replace(
        verdict, divergence=bench.run([burst], trace=True, waveform=path).divergence, waveform=path
    )
