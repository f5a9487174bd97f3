"""The equations of `nodes` and of the check rule as C functions, traced on the ranges that they can meet."""

from collections.abc import Callable, Collection, Mapping
from functools import partial
from typing import Any

from fxpdecoder.arithmetic import nodes
from fxpdecoder.arithmetic.algebra.program import Range, traced
from fxpdecoder.arithmetic.fixed_point import FixedPoint
from fxpdecoder.arithmetic.formats import WordFormat
from fxpdecoder.arithmetic.rules.base import CheckRule, FoldedRule
from fxpdecoder.codes.check_order import CheckOrder
from fxpdecoder.emulator.c_model.back_end import Names
from fxpdecoder.emulator.c_model.functions import Functions
from fxpdecoder.emulator.c_model.remedy_equations import define_bias, define_weighing

Span = tuple[int, int]


def constants_of(arithmetic: FixedPoint) -> dict[str, int]:
    """Return the design's limits, in steps, by the names that they have in C."""

    def limits(name: str, word: WordFormat | None) -> dict[str, int]:
        if word is None:
            return {}
        infinity = {f"INFINITE_{name}": word.widest} if word.has_infinity else {}
        return {f"SMALLEST_{name}": word.smallest, f"LARGEST_{name}": word.largest} | infinity

    return {
        **limits("CHANNEL", arithmetic.channel),
        **limits("DEGREE1", arithmetic.degree1),
        **limits("V2C", arithmetic.v2c),
        "LARGEST_MAGNITUDE": arithmetic.check_rule.v2c.largest,
        "SMALLEST_C2V": arithmetic.smallest_c2v,
        "LARGEST_C2V": arithmetic.largest_c2v,
        **limits("POSTERIOR", arithmetic.posterior),
        **limits("OUTPUT", arithmetic.output),
    }


class Equations:
    """Defines every function that the schedule's template may call."""

    def __init__(self, arithmetic: FixedPoint, order: CheckOrder, is_layered: bool) -> None:
        code = order.code
        self._arithmetic = arithmetic
        self.functions = Functions(arithmetic.rule)
        self.fold = _fold_of(arithmetic.check_rule)
        # The model has a rule even if no check of the code needs one.
        self.check_degrees = sorted(set(code.check_degrees.tolist()) - {0, 1}) or [2]
        self._posterior = arithmetic.posterior.span
        self._c2v = arithmetic.smallest_c2v, arithmetic.largest_c2v

        t = self._define_the_way_to_a_check()
        self._define_the_check()
        if is_layered and order.most_edges_at_once > 1:
            self._define_the_sum_of_changes(order.most_edges_at_once)
        elif is_layered:
            self._define_the_layered_sum(t)
        else:
            self._define_the_flooding_sum(int(code.variable_degrees.max()))
        self.output = self._define_the_start_and_the_end()

    def _define_the_way_to_a_check(self) -> Span:
        """Return the range of t."""
        t = self._define(
            "extrinsic",
            "t: what a bit knows without the last message of this check.",
            nodes.extrinsic,
            {"posterior": self._posterior, "c2v": self._c2v},
        )
        scaled = self._define(
            "scaled",
            "t after the design's scale or table for v2c.",
            partial(nodes.scaled, self._arithmetic),
            {"t": define_bias(self._define, self._arithmetic, self._c2v, t), "is_first": None},
            optional={"is_first"},
        )
        erasure = " It is erased if its sign has changed." if self._arithmetic.self_correction else ""
        self._define(
            "v2c_message",
            f"The message from a bit to a check.{erasure}",
            partial(nodes.v2c, self._arithmetic),
            {"posterior": self._posterior, "t": scaled, "last_v2c": self._arithmetic.v2c.span},
            self._names("V2C", compared="INFINITE_POSTERIOR"),
            optional={"posterior", "last_v2c"},
        )
        return t

    def _define_the_check(self) -> None:
        v2c = {"v2c": self._arithmetic.v2c.span}
        self._define(
            "input_sign", "Whether a v2c is negative. Zero counts as positive.", nodes.input_sign, v2c
        )
        self._define(
            "input_magnitude",
            "The magnitude that enters the check rule.",
            partial(nodes.input_magnitude, self._arithmetic),
            v2c,
            self._names("MAGNITUDE"),
        )
        self._define(
            "parity",
            "Whether exactly one of two flags is set.",
            lambda *flags: nodes.parity(flags),
            {"x": None, "y": None},
        )
        if self.fold:
            self._define_the_fold(self.fold)
        else:
            self._define_each_degree()
        define_weighing(self._define, self._arithmetic)
        self._define(
            "c2v_message",
            "The message from a check to a bit: the rule's magnitude with its sign, within the c2v's limits.",
            partial(nodes.c2v, self._arithmetic),
            {"size": (0, self._arithmetic.largest_size), "negative": None},
            self._names("C2V"),
        )

    def _define_the_fold(self, fold: FoldedRule) -> None:
        for method, parameters, comment in (
            ("enter", ["magnitude"], "turns the magnitude of one edge into a term"),
            ("join", ["x", "y"], "joins two terms into one"),
            (
                "leave",
                ["joined"],
                "turns the other edges' joined terms into a magnitude, with any scale or table",
            ),
        ):
            self.functions.define(
                method, f"How {fold.name} {comment}.", fold.step_program(method), parameters
            )

    def _define_each_degree(self) -> None:
        rule = self._arithmetic.check_rule
        for degree in self.check_degrees:
            comment = f"The rule {rule.name} on the magnitudes of {degree} edges."
            self.functions.define_on_arrays(f"rule_of_degree_{degree}", comment, rule.program(degree))

    def _define_the_layered_sum(self, t: Span) -> None:
        limits = "V2C" if self._arithmetic.posterior_from_v2c else "INFINITE_POSTERIOR"
        kept = self._define(
            "kept_for_the_sum",
            "The word to which the check's new c2v will be added.",
            partial(nodes.kept, self._arithmetic),
            {"posterior": self._posterior, "t": t},
            self._names(limits, compared="INFINITE_POSTERIOR"),
            optional={"posterior"},
        )
        self._define(
            "layered_posterior",
            "A bit's posterior after a check has answered.",
            partial(nodes.layered_posterior, self._arithmetic),
            {"kept": kept, "c2v": self._c2v},
            self._names("POSTERIOR"),
        )

    def _define_the_sum_of_changes(self, most_changes: int) -> None:
        earlier = (most_changes - 1) * (self._c2v[1] - self._c2v[0])
        so_far = self._posterior[0] - earlier, self._posterior[1] + earlier
        total = self._define(
            "with_change",
            "A bit's sum, in which a new c2v takes the place of the old.",
            lambda total, old_c2v, c2v: nodes.plus_message(nodes.extrinsic(total, old_c2v), c2v),
            {"total": so_far, "old_c2v": self._c2v, "c2v": self._c2v},
        )
        self._define_the_clip_of_a_sum(total)

    def _define_the_clip_of_a_sum(self, total: Span) -> None:
        self._define(
            "summed_posterior",
            "A bit's whole sum, within the posterior's limits.",
            partial(nodes.posterior, self._arithmetic),
            {"total": total},
            self._names("POSTERIOR"),
        )

    def _define_the_flooding_sum(self, most_messages: int) -> None:
        arithmetic = self._arithmetic
        names = self._names("POSTERIOR")
        if arithmetic.clips_each_addition:
            comment = "One addition of a bit's sum, which is brought into the posterior's limits at once."
            inputs = {"total": self._posterior, "c2v": self._c2v}
            self._define("plus_message", comment, partial(nodes.plus_and_clip, arithmetic), inputs, names)
        else:
            earlier = most_messages - 1
            smallest = arithmetic.channel.smallest + earlier * arithmetic.smallest_c2v
            largest = arithmetic.channel.largest + earlier * arithmetic.largest_c2v
            inputs = {"total": (smallest, largest), "c2v": self._c2v}
            total = self._define(
                "plus_message", "One exact addition of a bit's sum.", nodes.plus_message, inputs
            )
            self._define_the_clip_of_a_sum(total)
        self._define(
            "unless_stuck",
            "The new posterior, unless the old one is infinite.",
            partial(nodes.stuck, arithmetic),
            {"old": self._posterior, "total": self._posterior},
            names,
            optional={"old"},
        )

    def _define_the_start_and_the_end(self) -> Span:
        """Return the range of the posteriors that leave the decoder."""
        arithmetic = self._arithmetic
        channel = {"channel": arithmetic.channel.span}
        posterior = {"posterior": self._posterior}
        self._define(
            "degree1_channel",
            "The channel word of a bit of degree 1, as it enters the bit's sum.",
            partial(nodes.degree1_channel, arithmetic),
            channel,
            self._names("DEGREE1"),
        )
        self._define(
            "starting_posterior",
            "A bit's posterior before any check has answered.",
            partial(nodes.starting_posterior, arithmetic),
            channel,
            self._names("POSTERIOR"),
        )
        self._define(
            "decision", "Whether a bit is decided as 1.", partial(nodes.decision, arithmetic), posterior
        )
        most = max(arithmetic.v2c.most, arithmetic.posterior.most)
        self._define(
            "is_zero", "A zero fails the stop test of its checks.", nodes.is_zero, {"x": (-most, most)}
        )
        return self._define(
            "output_posterior",
            "A posterior as it leaves the decoder.",
            partial(nodes.output, arithmetic),
            posterior,
            self._names("OUTPUT"),
        )

    def _define(
        self,
        name: str,
        comment: str,
        equation: Callable[..., Any],
        inputs: Mapping[str, Range],
        names: Names | None = None,
        optional: Collection[str] = (),
    ) -> Span:
        """Return the range of the result."""
        program = traced(equation, *inputs.values())
        self.functions.define(name, comment, program, list(inputs), names, optional)
        (result,) = program.outputs
        return result.low, result.high

    def _names(self, ending: str, compared: str | None = None) -> Names:
        """Name numbers after the constants that end so, and thresholds after those that end as `compared`."""
        constants = constants_of(self._arithmetic)
        return Names(_by_value(constants, ending), _by_value(constants, compared or ending))


def _by_value(constants: Mapping[str, int], ending: str) -> dict[int, str]:
    names = {value: name for name, value in constants.items() if name.endswith(ending)}
    return {-value: f"-{name}" for value, name in names.items()} | names


def _fold_of(rule: CheckRule) -> FoldedRule | None:
    """The loops keep the order of the rule's joins, so unlike `rule.fold` they need no commutative one."""
    if isinstance(rule, FoldedRule) and not rule.overrides("magnitudes"):
        return rule
    return rule.fold
