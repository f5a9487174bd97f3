"""The layered schedule along circulants.

A strip's results go to a scratch block for each circulant. After the last strip of a block row, each of those
is *merged* into its block of posteriors.
"""

from collections.abc import Iterator
from contextlib import contextmanager

from llvmlite import ir

from fxpdecoder.emulator.simd.circulants.kernel import BlockKernel
from fxpdecoder.emulator.simd.circulants.plan import MERGE_FIELDS, MOVE_FIELDS
from fxpdecoder.emulator.simd.fixed_point_kernel import Received
from fxpdecoder.emulator.simd.kernel import INDEX
from fxpdecoder.support.llvm.vectors import Vector


class LayeredKernel(BlockKernel):
    """Follows the plan's `Merges`. The array "c2v" has a vector for each edge."""

    def c2v_vectors(self) -> ir.Value:
        return self.edge_count()

    @property
    def merges_add(self) -> bool:
        """Whether a check's results are to be added to the sums, and do not take their place."""
        return self.layout.adds_changes or self.reads_narrow

    def send(self, edge: ir.Value, variable: ir.Value, received: Received, c2v: Vector) -> None:
        equations = self.equations
        if self.merges_add:
            result = c2v.resize(self.read_bits) - self.c2v[edge].resize(self.read_bits)
        else:
            result = equations.posterior(equations.plus_message(received.kept, c2v))
        self.c2v[edge] = c2v
        self.words("scratch")[self.graph("results", edge)] = result

    def end_strip(self, strip: ir.Value) -> None:
        """All repeats are written first. A read that closely follows its write would have to wait for it."""
        builder = self.builder
        scratch = self.words("scratch")
        first, count = self.span("finished_start", strip)
        with self.rows("merges", MERGE_FIELDS, first, count) as merge:
            if self.merges_add:
                scratch.clear_word(builder.add(merge["scratch"], merge["hole"]))
            self.repeat(scratch, merge["scratch"])
        first_move, move_count = (builder.mul(each, self.size("moves_per_merge")) for each in (first, count))
        with self.rows("moves", MOVE_FIELDS, first_move, move_count) as move:
            self.move(scratch[move["source"]], move["target"], move["is_last"])
        with self.rows("merges", MERGE_FIELDS, first, count) as merge:
            self.repeat(self.read, merge["block"])

    def move(self, result: Vector, place: ir.Value, is_last: ir.Value) -> None:
        if self.merges_add:
            total = self.sums[place] + result.resize(self.layout.sum_bits)
            clips_now = Vector(self.builder, self.builder.trunc(is_last, ir.IntType(1)))
            result = clips_now.choose(self.on_sums.posterior(total), total)
        self.set_posterior(place, result)

    @contextmanager
    def rows(
        self, table: str, fields: tuple[str, ...], first: ir.Value, count: ir.Value
    ) -> Iterator[dict[str, ir.Value]]:
        """Loop over some rows of a table of the plan."""
        builder = self.builder
        with self.loop(count) as index:
            row = builder.mul(builder.add(first, index), INDEX(len(fields)))
            places = enumerate(fields)
            yield {name: self.graph(table, builder.add(row, INDEX(place))) for place, name in places}
