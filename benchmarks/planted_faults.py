"""Holds each flag of the interleaved decoder's control at 0 and at 1, and asks whether `cosim` notices.

Prints the faults that pass unseen, and exits with 1 if any of them is not a known one.
"""

import re
import sys
from collections.abc import Iterator, Mapping
from typing import NamedTuple

import numpy as np

import fxpdecoder as fxp
import hdl
from cosim.decoder.bench import GeneratedBench
from cosim.decoder.stimulus import Stimulus
from cosim.simulators import find_simulator
from fxpdecoder.codes.quasi_cyclic import QuasiCyclic
from fxpdecoder.emulator.model import PlainDecoder
from fxpdecoder.support.progress import silent
from hdl.verilog import decoder_sources

# Long enough to fill the output's queue, with enough lanes for the compressed state to pay, and with rows of
# different weights, between which the sequencer must wait.
_CIRCULANTS = [
    (row, block, row * block % 13)
    for row, gap in enumerate((4, 2, 5))
    for block in range(20)
    if (block + row) % gap
]
CODE = fxp.Code.lifted(QuasiCyclic(13, (3, 20), np.array(_CIRCULANTS)))
DESIGN = fxp.load_design(
    fxp.Design(
        CODE,
        format="Q4.1",
        rule="minsum",
        minsum_offset=0.5,
        posterior_bits=6,
        schedule="layered",
        iterations=6,
        post_processing="retry 2 scale=0.5",
        hardware=fxp.Hardware(frames=2),
    )
)
FRAMES = 6, 24, 240
"""A fault that a run misses gets the next longer one."""
_BITS_IN_USE = {"job": 9, "case": 5, "is_finished": 4, "still_awaited": 3, "under_way": 5, "idle": 3}
# Delays and the second slot repeat other faults, the stop test's sequencer is that of one frame, and this
# design has no use for the rest.
_LEFT_OUT = re.compile(r"_at\d|slot1|stop_test_sequencer|mask|closes|writes_first|was_active")
KNOWN_UNSEEN = {
    ("still_awaited", 0, 0): "not shown to be harmless: no run has made the first slot's verdict late enough",
    ("is_idle", 0, 0): "the engine never rests",
    ("still_awaited", 2, 0): "the engine rests for one cycle only",
    **{("still_awaited", bit, 1): "the engine waits longer than it must" for bit in range(3)},
}


class Fault(NamedTuple):
    """A bit of a register that keeps one value."""

    module: str
    register: str
    bit: int
    value: int

    def planted(self, texts: Mapping[str, str]) -> dict[str, str]:
        """Return the Verilog with the fault in it."""
        assignment = re.compile(rf"((?<![\w$]){self.register} +<= )([^;]*);")
        change = f"| {1 << self.bit}" if self.value else f"& ~{1 << self.bit}"

        def spoiled(module: re.Match) -> str:
            return assignment.sub(rf"\1\2 {change};", module[0])

        own = re.compile(rf"^module {self.module} ?\(.*?^endmodule", re.MULTILINE | re.DOTALL)
        planted = {name: own.sub(spoiled, text) for name, text in texts.items()}
        assert planted != texts, self
        return planted


class Trial:
    """The design's Verilog, and the frames that it is tried on."""

    def __init__(self, simulator: str) -> None:
        self._simulator = find_simulator(simulator)
        self._decoder = hdl.Decoder(DESIGN)
        self._texts = decoder_sources(self._decoder)
        self._stimulus = Stimulus(PlainDecoder(DESIGN, CODE), seed=0)

    def faults(self) -> Iterator[Fault]:
        """Yield two faults for each named register of one bit, and for the bits of some wider ones."""
        for text in self._texts.values():
            for module, body in re.findall(
                r"^module (\w+) ?\((.*?)^endmodule", text, re.MULTILINE | re.DOTALL
            ):
                for register, width in re.findall(r"^  reg (?:\S+ )?\\?(\w+) += (\d+)'h", body, re.MULTILINE):
                    bits = range(min(int(width), _BITS_IN_USE.get(register, width == "1")))
                    if not _LEFT_OUT.search(f"{module} {register}"):
                        yield from (Fault(module, register, bit, value) for bit in bits for value in (0, 1))

    def mismatches(self, fault: Fault | None, runs: tuple[int, ...] = FRAMES) -> int:
        """Return what `cosim` finds without its trace, in the first run that has a finding."""
        texts = fault.planted(self._texts) if fault else self._texts
        bench = GeneratedBench(self._decoder, texts, self._simulator, silent)
        found = (bench.run(self._stimulus.bursts(frames)).mismatches for frames in runs)
        return next(filter(None, found), 0)


def main() -> int:
    """Print the counts, and each fault that was not caught."""
    trial = Trial("icarus")
    assert not trial.mismatches(None), "the decoder fails without any fault"
    faults = list(trial.faults())
    unseen = [fault for fault in faults if not trial.mismatches(fault)]
    print(f"{len(faults) - len(unseen)} of {len(faults)} faults were caught.")
    for fault in unseen:
        print(f"{fault}: {KNOWN_UNSEEN.get(fault[1:], 'NEW')}")
    return int(any(fault[1:] not in KNOWN_UNSEEN for fault in unseen))


if __name__ == "__main__":
    sys.exit(main())
