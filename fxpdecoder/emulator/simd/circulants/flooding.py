"""The flooding schedule along circulants.

Each circulant keeps its messages in a block. After all the checks, each vector of bits *gathers* its own from
those blocks. Its sum stays in registers, which is faster than adding every message to a sum in memory.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from llvmlite import ir

from fxpdecoder.emulator.simd.circulants.kernel import BlockKernel
from fxpdecoder.emulator.simd.fixed_point_kernel import Received
from fxpdecoder.emulator.simd.kernel import INDEX
from fxpdecoder.support.llvm.vectors import Variable, Vector


class FloodingKernel(BlockKernel):
    """Follows the plan's `Gathers`."""

    def c2v_vectors(self) -> ir.Value:
        circulants = self.graph("finished_start", self.size("m"))
        return self.builder.mul(circulants, self.builder.udiv(self.size("stride"), INDEX(self.memory.seats)))

    def update(self) -> None:
        super().update()
        with self.loop(self.size("blocks")) as block:
            self.add_up_block(block)

    # The checks.

    def old_c2v(self, edge: ir.Value) -> Vector:
        return self.words("c2v")[self.graph("results", edge)]

    def send(self, edge: ir.Value, variable: ir.Value, received: Received, c2v: Vector) -> None:
        self.words("c2v")[self.graph("results", edge)] = c2v

    def begin_strip(self, strip: ir.Value) -> None:
        super().begin_strip(strip)
        with self.overhangs(strip) as (j, place):
            self.array("spared")[j] = self.words("c2v")[place]

    def end_strip(self, strip: ir.Value) -> None:
        builder = self.builder
        with self.overhangs(strip) as (j, place):
            self.words("c2v")[place] = self.array("spared")[j]
        first, count = self.span("finished_start", strip)
        with self.loop(count) as index:
            self.repeat(self.words("c2v"), builder.mul(builder.add(first, index), self.size("stride")))

    @contextmanager
    def overhangs(self, strip: ir.Value) -> Iterator[tuple[ir.Value, ir.Value]]:
        """Loop over the places where the strip's unused seats would overwrite the next strip's messages."""
        first, count = self.span("overhang_start", strip)
        with self.loop(count) as j:
            yield j, self.graph("overhangs", self.builder.add(first, j))

    # The variables.

    def add_up_block(self, block: ir.Value) -> None:
        builder = self.builder
        start = builder.mul(block, self.size("stride"))
        with self.places(self.size("z")) as offset:
            place = builder.add(start, offset)
            first, degree = self.span("source_start", builder.udiv(place, INDEX(self.memory.seats)))
            total = Variable(self.summand_at(place))
            with self.loop(degree) as j:
                c2v = self.words("c2v")[self.graph("sources", builder.add(first, j))]
                total.value = self.on_sums.plus_message(total.value, c2v)
            posterior = self.on_sums.posterior(total.value)
            self.set_posterior(place, self.on_sums.stuck(self.sums[place], posterior))
        self.repeat(self.read, start)
