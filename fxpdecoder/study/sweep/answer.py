"""A study's answer, in a sentence."""

import math
from collections.abc import Sequence

from fxpdecoder.simulation.counts import SimulatedPoint
from fxpdecoder.study.sweep.judge import CODEWORDS, MISSES, UNDECIDED, WATERFALL, Candidate
from fxpdecoder.study.sweep.search import REAL_GAIN
from fxpdecoder.study.tables import rate_text


def rate_of(candidate: Candidate) -> str:
    if candidate.fer is None:
        return f"< {candidate.fer_high:.1e}"
    return rate_text(candidate.fer, candidate.fer_low, candidate.fer_high)


def doubt_of(candidate: Candidate) -> str:
    """Without it, an interval below the target would seem to contradict the verdict."""
    return ", with a warning" * (candidate.verdict == UNDECIDED and bool(candidate.warnings))


def _finding(candidate: Candidate) -> str:
    cause = f", mostly from {candidate.cause}" if candidate.cause else ""
    return f"a {candidate.method} FER of {rate_of(candidate)}{cause}{doubt_of(candidate)}"


def of_comparison(featured: Candidate, ebn0_db: float, among: int | None) -> str:
    if among is None:
        return f"At {ebn0_db:g} dB, {featured.label} has {_finding(featured)}."
    return f"Of {among} designs, {featured.label} does best at {ebn0_db:g} dB, with {_finding(featured)}."


def of_recommendation(chosen: Candidate, target: float, ebn0_db: float) -> str:
    return (
        f"Use {chosen.label}: with {chosen.memory_bits:,} memory bits, it is the cheapest design found to "
        f"meet FER {target:g} at {ebn0_db:g} dB, with a {chosen.method} FER of {rate_of(chosen)}."
    )


def _is_level(candidates: Sequence[Candidate], best: Candidate) -> bool:
    """Whether a format two bits narrower than the widest misses the target by as little as the best."""
    widest = max(each.design.word().bits for each in candidates)
    narrower = (each.fer_high for each in candidates if each.design.word().bits <= widest - 2)
    return best.verdict == MISSES and min(narrower, default=math.inf) < REAL_GAIN * best.fer_high


def of_failure(
    candidates: Sequence[Candidate],
    best: Candidate,
    reference: SimulatedPoint | None,
    target: float,
    ebn0_db: float,
    complete: bool,
) -> str:
    opening = f"No design was found to meet FER {target:g} at {ebn0_db:g} dB"
    if reference:
        rate = rate_text(reference.fer, reference.fer_low, reference.fer_high)
        return (
            f"{opening}, and more bits will not help: float64 itself has a simulated FER of {rate} there. "
            "Raise Eb/N0 or the iterations, or choose another code."
        )
    if best.design.rule == "phi" and not (best.design.phi_fraction_bits or best.design.c2v_limit):
        advice = (
            "The usual cause with phi is its coarse table, which the search does not tune: set c2v_limit or "
            "phi_fraction_bits, list finer formats such as Q4.5, or try boxplus."
        )
    elif best.cause == WATERFALL:
        advice = "A low floor does not help under it: raise Eb/N0 or the iterations, or choose another code."
    elif best.cause.startswith(CODEWORDS):
        advice = "No decoder avoids those: raise Eb/N0, or choose another code."
    elif _is_level(candidates, best):
        advice = (
            "Wider formats did no better: raise Eb/N0 or the iterations, or try another rule or schedule."
        )
    elif not complete or any(each.verdict == UNDECIDED for each in candidates):
        advice = "Raise the budget, and run the study again to go on."
    else:
        advice = "Try formats with more range, or another rule or schedule."
    time = "" if complete else " in the time"
    verb = "misses it" if best.verdict == MISSES else "is not shown to meet it"
    return f"{opening}{time}: the best, {best.label}, {verb} with {_finding(best)}. {advice}"
