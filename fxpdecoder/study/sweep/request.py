"""What a study is asked to do, and the command that asks it again."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

from cosim.simulators import find_simulator
from fxpdecoder.codes.code import Code
from fxpdecoder.errors import FxpError, notify, require_rate
from fxpdecoder.link.channel import require_seed
from fxpdecoder.link.points import require_information
from fxpdecoder.simulation.counting import ANY, INFORMATION, has_weak_bits, require_count
from fxpdecoder.simulation.monte_carlo import Limits
from fxpdecoder.study.plugin_files import plugin_files
from fxpdecoder.study.sweep.folder import STUDIED, seen_from
from fxpdecoder.study.sweep.space import Space
from fxpdecoder.support.files import PathLike
from fxpdecoder.support.shell import command_line
from hdl.decoder.program import lane_count


@dataclass(frozen=True, kw_only=True)
class Request:
    """The arguments of `fxpdecoder.run_study` that bear on its findings, checked before any work is done."""

    space: Space
    points: Sequence[float] | None
    """In ascending order."""
    target_fer: float | None
    count: str
    tune: bool
    remedies: bool
    budget: float
    measured: PathLike | None
    errors: int
    seconds: float
    cosim: bool
    synth: bool
    simulator: str | None
    seed: int

    def __post_init__(self) -> None:
        Limits(self.errors, seconds=self.seconds)
        require_seed(self.seed)
        require_information(self.space.design.code)
        self._check_target()
        self._check_rtl()

    def _check_target(self) -> None:
        space = self.space
        if self.target_fer is not None:
            require_rate("target_fer", self.target_fer)
            if not self.points or len(self.points) > 1:
                raise FxpError("a target FER needs the one Eb/N0 at which it applies, like --ebn0 4")
        elif self.remedies:
            raise FxpError("a study uses remedies to meet a target, so give --target-fer; or use `improve`")
        needs_listed_formats = space.is_sweep if self.target_fer is None else not self.tune
        if space.design.is_float and not space.formats and needs_listed_formats:
            raise FxpError("a float64 design has no widths to compare: list some formats")

    def _check_rtl(self) -> None:
        space = self.space
        has_rtl = space.formats or self.target_fer or not space.design.is_float
        if has_rtl and self.cosim:
            find_simulator(self.simulator)
        if has_rtl and (self.cosim or self.synth):
            for family in space.families():
                lane_count(family, family.code)

    def command(self, folder: Path) -> str:
        """Return the command line that repeats the study, if it is run in the study's `folder`."""
        flags = {
            "ebn0": self.points,
            "target-fer": self.target_fer,
            "count": self.count,
            "formats": self.space.formats,
            "rules": self.space.rules,
            "schedules": self.space.schedules,
            "budget": self.budget,
            "errors": self.errors,
            "seconds": self.seconds,
            "seed": self.seed,
            "simulator": self.simulator,
            "measured": self.measured and seen_from(folder, self.measured),
        }
        switches = {"tune": self.tune, "cosim": self.cosim, "synth": self.synth}
        words = ["fxpdecoder", "study", STUDIED, "-o", "again"]
        designs = [self.space.design, *self.space.families()]
        words += [f"--plugin={seen_from(folder, file)}" for file in plugin_files(designs)]
        words += [f"--{name}={_flag_text(value)}" for name, value in flags.items() if value not in (None, ())]
        words += [f"--no-{name}" for name, is_on in switches.items() if not is_on]
        return command_line(words + ["--remedies"] * self.remedies)


def _flag_text(value: object) -> str:
    values = value if isinstance(value, tuple | list) else [value]
    return ",".join(f"{each:.12g}" if isinstance(each, float) else str(each) for each in values)


def chosen_count(code: Code, count: str | None, counter: str = "the study") -> str:
    """Return which wrong bits count. Unless the user says, those that a receiver sees, where that matters."""
    if count is not None:
        require_count(count)
        return count
    if not has_weak_bits(code):
        return ANY
    notify(
        f"{code.name} has degree-1 or punctured bits, so {counter} counts only the frames with a wrong "
        "information bit. Use --count any to count every bit."
    )
    return INFORMATION
