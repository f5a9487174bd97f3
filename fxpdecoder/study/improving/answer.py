"""The result of `improve`, in a few sentences."""

from fxpdecoder.simulation.counting import RATE_NAMES
from fxpdecoder.study.improving.breakdown import breakdown_of
from fxpdecoder.study.improving.findings import JudgedDesign
from fxpdecoder.study.improving.limits import USUAL_REMEDIES, SearchLimits
from fxpdecoder.study.rate_text import interval_text
from fxpdecoder.study.sweep.cause import leading_cause

_MOSTLY = 0.5
_WORTH_NAMING = 0.1


def of_gain(before: JudgedDesign, after: JudgedDesign) -> str:
    """Say how far the rate has fallen, and what is left."""
    name = RATE_NAMES[before.sampled.count]
    rates = f"from {interval_text(before.counted)} to {interval_text(after.counted)}"
    sentences = [f"At {before.sampled.ebn0_db:g} dB, the remedies take the {name} {rates}."]
    if after.method == "sampled" and after.sampled.warnings:
        sentences.append("The new rate is a rough estimate that may be too low, as the warnings explain.")
    elif before.rate and after.rate:
        sentences.append(f"That is {times(before.rate / after.rate)} times lower.")
    return " ".join([*sentences, _cause(after, "The failures that are left")]).strip()


def of_no_gain(given: JudgedDesign, limits: SearchLimits, has_run_out: bool) -> str:
    """Say that nothing helps, and why."""
    name = RATE_NAMES[given.sampled.count]
    at = f"at {given.sampled.ebn0_db:g} dB"
    if not given.rate:
        return f"No failure was found {at}, so there is nothing to improve. Choose a lower Eb/N0."
    opening = f"No remedy was found to lower the {name} of {interval_text(given.counted)} {at}."
    return f"{opening} {_cause(given, 'Its failures')} {_advice(given, limits, has_run_out)}"


def _cause(judged: JudgedDesign, subject: str) -> str:
    failures = breakdown_of(judged)
    if failures.larger_share is None:
        return ""
    share = failures.codeword_share
    if share < _WORTH_NAMING:
        cause = leading_cause(judged.design.code, failures.larger_share, failures.classes)
        return f"{subject} are led by {cause.text}."
    lightest = min(each.a for each in failures.classes if each.b == 0)
    return (
        f"Of {subject.lower()}, {share:.0%} end on other codewords, of weight {lightest} or more. Those pass "
        f"the stop test, so post-processing never sees them. In {judged.hopeless_share:.0%}, the wrong "
        "codeword fits the channel words better than the right one, so no decoder would avoid it."
    )


def _advice(given: JudgedDesign, limits: SearchLimits, has_run_out: bool) -> str:
    failures = breakdown_of(given)
    if failures.codeword_share > _MOSTLY:
        return "Choose another code, add an outer code or a CRC, or raise Eb/N0."
    if (failures.larger_share or 0) > _MOSTLY:
        return "Raise Eb/N0 or the iterations. If the curve is flat here, try wider words with `study`."
    if not given.design.early_stop:
        return "Post-processing was not tried, since it needs early_stop."
    if not set(USUAL_REMEDIES) <= set(limits.remedies) or not limits.extra_iterations:
        return "Allow more remedies or more iterations."
    return "Raise the budget." if has_run_out else "Try wider words with `study`."


def times(factor: float) -> str:
    """Write a gain to two digits."""
    rounded = float(f"{factor:.2g}")
    return f"{rounded:,.0f}" if 10 <= rounded < 1e9 else f"{rounded:g}"
