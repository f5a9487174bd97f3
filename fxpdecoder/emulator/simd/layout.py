"""Element widths that no word or sum of a design can overflow."""

from dataclasses import dataclass

from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.remedies.controls import Controls
from fxpdecoder.arithmetic.rules.base import FoldedRule
from fxpdecoder.emulator.simd.back_end import element_bits
from fxpdecoder.emulator.simd.state import KernelArray, KernelMemory
from fxpdecoder.support.llvm.machine_code import this_cpu

_MARK_MASKS = {
    **dict.fromkeys(("marked", "marked_twice", "new_marked", "new_marked_twice"), "variable"),
    "unsatisfied": "check",
}


@dataclass(frozen=True)
class Layout:
    """The bits of an element in each of a kernel's arrays."""

    channel_bits: int
    message_bits: int
    sum_bits: int
    flooding: bool
    adds_changes: bool
    """Whether a bit can meet several checks of the layered schedule at once."""
    keeps_v2c: bool
    controls: Controls
    forgets_channel: bool
    """Whether a frame needs its channel words only to start its posteriors, and only once."""
    prefetches: bool = False
    """Whether the code is so long that its words must be asked for ahead of their use."""

    @classmethod
    def of(cls, arithmetic: FixedPoint, schedule: str, most_edges_at_once: int = 1) -> "Layout":
        flooding = schedule == "flooding"
        rule = arithmetic.check_rule
        messages = [arithmetic.v2c.widest, rule.v2c.largest, rule.largest_output, arithmetic.most_c2v]
        messages += [int(table.entries.max()) for table in rule.tables.values()]
        if isinstance(rule, FoldedRule):
            messages.append(rule.largest_term)
        channel = _signed_bits(arithmetic.channel.widest)
        adds_changes = not flooding and most_edges_at_once > 1
        # Each further edge takes a c2v from the sum, and adds another.
        further = (
            2 * arithmetic.most_c2v * (most_edges_at_once - 1) * (adds_changes and arithmetic.posterior_clips)
        )
        total = _signed_bits(_largest_sum(arithmetic, flooding) + further)
        return cls(
            channel,
            _signed_bits(max(messages)),
            total,
            flooding,
            adds_changes,
            arithmetic.self_correction,
            arithmetic.controls,
            not (flooding or arithmetic.stop.first or arithmetic.controls.spans),
        )

    @property
    def reads_old_posteriors(self) -> bool:
        """Whether the checks read one copy of the posteriors while they add their messages to another."""
        return self.flooding or self.adds_changes

    @property
    def memory(self) -> KernelMemory:
        channel, message, total = (
            f"i{bits // 8}" for bits in (self.channel_bits, self.message_bits, self.sum_bits)
        )
        arrays = {
            "channel": KernelArray("variable", channel),
            # The first slot is not yet clipped.
            "sums": KernelArray("variable", total, 2 if self.reads_old_posteriors else 1),
            "c2v": KernelArray("edge", message),
            "kept_t": KernelArray("one check", total),
            "inputs": KernelArray("one check", message),
            "folds": KernelArray("one check", message),
        }
        if self.keeps_v2c:
            arrays["v2c"] = KernelArray("edge", message)
        if spans := self.controls.spans:
            widest = element_bits(0, max(high for _, (_, high) in spans))
            arrays["controls"] = KernelArray("group", f"u{widest // 8}", len(spans))
        if "channel_weight" in self.controls:
            arrays["changes"] = KernelArray("variable", total)
        masks = _MARK_MASKS if self.controls.marks else {}
        return KernelMemory(this_cpu().vector_bits // self.message_bits, arrays, masks)


def _largest_sum(arithmetic: FixedPoint, flooding: bool) -> int:
    """Bound every posterior, every t, and their sums with a c2v."""
    most_c2v = arithmetic.most_c2v
    if not arithmetic.posterior_clips:
        return arithmetic.largest_sum + most_c2v * arithmetic.posterior_from_v2c
    # A clipped posterior no longer contains the c2v that is taken from it.
    largest_t = arithmetic.posterior.most + most_c2v
    if flooding:
        return max(arithmetic.largest_sum, largest_t)
    largest_kept = max(largest_t, arithmetic.v2c.most * arithmetic.posterior_from_v2c)
    return max(arithmetic.channel.widest, largest_kept + most_c2v)


def _signed_bits(largest: int) -> int:
    return element_bits(-largest, largest)
