"""A study's answer, in a sentence."""

import math
from collections.abc import Sequence

from fxpdecoder.simulation.counting import RATE_NAMES
from fxpdecoder.simulation.counts import SimulatedPoint
from fxpdecoder.study.rate_text import interval_text
from fxpdecoder.study.sweep.candidate import MISSES, UNDECIDED, Candidate
from fxpdecoder.study.sweep.cause import CauseKind
from fxpdecoder.study.sweep.search import REAL_GAIN

_MORE_TIME = "Raise the budget, and run the study again to go on."


def doubt_of(candidate: Candidate) -> str:
    """Without it, an interval below the target would seem to contradict the verdict."""
    return ", with a warning" * (candidate.verdict == UNDECIDED and bool(candidate.warnings))


def _finding(candidate: Candidate) -> str:
    cause = f", mostly from {candidate.cause}" if candidate.cause else ""
    rate = f"{RATE_NAMES[candidate.count]} of {interval_text(candidate.counted)}"
    return f"a {candidate.method} {rate}{cause}{doubt_of(candidate)}"


def of_comparison(featured: Candidate, ebn0_db: float, among: int | None) -> str:
    """Describe one design, or the best `among` so many."""
    if among is None:
        return f"At {ebn0_db:g} dB, {featured.label} has {_finding(featured)}."
    return f"Of {among} designs, {featured.label} does best at {ebn0_db:g} dB, with {_finding(featured)}."


def of_recommendation(chosen: Candidate, target: float, ebn0_db: float) -> str:
    """Name the cheapest design that meets the target, with its cost and its rate."""
    name = RATE_NAMES[chosen.count]
    return (
        f"Use {chosen.label}: with {chosen.memory_bits:,} memory bits, it is the cheapest design found to "
        f"meet {name} {target:g} at {ebn0_db:g} dB, "
        f"with a {chosen.method} {name} of {interval_text(chosen.counted)}."
    )


def of_interruption(measured: int) -> str:
    """Say how far the search got before Ctrl-C."""
    return f"Ctrl-C ended the search after {measured} designs. Run the study again to go on."


def _is_level(candidates: Sequence[Candidate], best: Candidate) -> bool:
    """Whether a format two bits narrower than the widest misses the target by as little as the best."""
    widest = max(each.design.word().bits for each in candidates)
    narrower = (each.counted.high for each in candidates if each.design.word().bits <= widest - 2)
    return best.verdict == MISSES and min(narrower, default=math.inf) < REAL_GAIN * best.counted.high


def _lacks_only_time(best: Candidate, target: float) -> bool:
    """Whether its interval is below the target, and only the sampler's own warnings stand against that."""
    return best.sampled is not None and best.warnings == best.sampled.warnings and best.counted.high <= target


def _advice(candidates: Sequence[Candidate], best: Candidate, target: float, complete: bool) -> str:
    if _lacks_only_time(best, target):
        return _MORE_TIME
    if of_the_rule := best.design.rule_type.advice(best.design):
        return of_the_rule
    if best.cause_kind is CauseKind.WATERFALL:
        return "A low floor does not help under it: raise Eb/N0 or the iterations, or choose another code."
    if best.cause_kind is CauseKind.CODEWORDS:
        return "No decoder avoids those: raise Eb/N0, or choose another code."
    if _is_level(candidates, best):
        return "Wider formats did no better: raise Eb/N0 or the iterations, or try another rule or schedule."
    if not complete or any(each.verdict == UNDECIDED for each in candidates):
        return _MORE_TIME
    return "Try formats with more range, or another rule or schedule."


def of_failure(
    candidates: Sequence[Candidate],
    best: Candidate,
    reference: SimulatedPoint | None,
    target: float,
    ebn0_db: float,
    complete: bool,
) -> str:
    """Say that no design meets the target, and what to try. `reference` is float64, if that misses it too."""
    name = RATE_NAMES[best.count]
    opening = f"No design was found to meet {name} {target:g} at {ebn0_db:g} dB"
    if reference:
        rate = interval_text(reference.counted)
        return (
            f"{opening}, and more bits will not help: float64 itself has a simulated {name} of {rate} "
            "there. Raise Eb/N0 or the iterations, or choose another code."
        )
    time = "" if complete else " in the time"
    verb = "misses it" if best.verdict == MISSES else "is not shown to meet it"
    advice = _advice(candidates, best, target, complete)
    return f"{opening}{time}: the best, {best.label}, {verb} with {_finding(best)}. {advice}"
