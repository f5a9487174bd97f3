"""Machine code that picks random cells from the table of a `WordSampler`, a block of words at a time."""

from functools import cache

from llvmlite import ir
from numba.core import cgutils

from fxpdecoder.emulator.simd.look_ups import look_up_bytes
from fxpdecoder.link.random_numbers import draw_vector
from fxpdecoder.support.llvm.machine_code import WORD, MachineCode, open_function, this_cpu
from fxpdecoder.support.llvm.vectors import Memory, Vector, vector_type

BLOCK = 64
"""Words are drawn in blocks: 8 random numbers give their columns, and 8 more their levels."""
DRAWS_PER_BLOCK = 16

# The table's shape. A column is picked by 6 random bits, and a level by a byte.
COLUMNS = 64
LEVELS = 256

_WORDS_IN_ONE_TURN = 16


class _Draws:
    """Emits the function `draw`, whose number is a count of blocks. Its arguments are these, in order:

    the key of the random stream; the place in that stream; the word of a left-over cell; and the addresses of
    the table, of the words to fill, of a mask of the left-over words for each block, and of scratch memory.
    """

    def __init__(self) -> None:
        self.module = ir.Module()
        self.builder, arguments, self.blocks = open_function(self.module, "draw", 7)
        self.key, self.first_draw, self.left_over, self.table, self.words, self.marks, self.scratch = (
            arguments
        )
        self.size = this_cpu().vector_bits // 8
        self.parts = BLOCK // self.size

    def pick(self, block: ir.Value, part: int) -> tuple[Vector, Vector]:
        """Return the columns and the levels of one vector of a block."""
        builder = self.builder
        first = builder.add(self.first_draw, builder.mul(block, WORD(DRAWS_PER_BLOCK)))
        column, level = (
            draw_vector(builder, self.key, builder.add(first, WORD(byte // 8)), self.size // 8).reinterpret(8)
            for byte in (part * self.size, BLOCK + part * self.size)
        )
        return column & COLUMNS - 1, level

    def place(self, block: ir.Value, part: int) -> ir.Value:
        return self.builder.add(self.builder.mul(block, WORD(self.parts)), WORD(part))

    def vectors(self, address: ir.Value, bits: int) -> Memory:
        return Memory(self.builder, address, vector_type(self.size, bits))

    def mark(self, place: ir.Value, is_left_over: Vector) -> None:
        mask = ir.IntType(self.size)
        Memory(self.builder, self.marks, mask).store(place, self.builder.bitcast(is_left_over.value, mask))

    def compiled(self) -> MachineCode:
        self.builder.ret(WORD(0))
        return MachineCode(self.module)


@cache
def by_shuffles() -> MachineCode:
    """For two words in a column. The table is each column's height, and then each column's other word."""
    draws = _Draws()
    builder = draws.builder
    heights, others = (Memory(builder, draws.table, vector_type(COLUMNS, 8))[WORD(row)] for row in range(2))
    offset = Vector.repeated(builder, draws.left_over, draws.size).resize(8)
    with cgutils.for_range(builder, draws.blocks) as block:
        for part in range(draws.parts):
            column, level = draws.pick(block.index, part)
            is_own = level.is_below(look_up_bytes(heights, column))
            drawn = is_own.choose(column, look_up_bytes(others, column))
            place = draws.place(block.index, part)
            draws.vectors(draws.words, 8)[place] = drawn + offset
            draws.mark(place, drawn.equals(0))
    return draws.compiled()


@cache
def by_loads(bits: int) -> MachineCode:
    """For any table of words of so many `bits`. Of the three loops, only the second is not on vectors."""
    draws = _Draws()
    builder = draws.builder
    with cgutils.for_range(builder, draws.blocks) as block:
        for part in range(draws.parts):
            column, level = draws.pick(block.index, part)
            cell = column.zero_extend(16) * LEVELS | level.zero_extend(16)
            draws.vectors(draws.scratch, 16)[draws.place(block.index, part)] = cell

    cells = Memory(builder, draws.scratch, ir.IntType(16))
    table, words = (Memory(builder, each, ir.IntType(bits)) for each in (draws.table, draws.words))
    count = builder.mul(draws.blocks, WORD(BLOCK))
    with cgutils.for_range_slice(builder, WORD(0), count, WORD(_WORDS_IN_ONE_TURN)) as (first, _):
        for offset in range(_WORDS_IN_ONE_TURN):
            place = builder.add(first, WORD(offset))
            words.store(place, table.load(builder.zext(cells.load(place), WORD)))

    left_over = Vector.repeated(builder, draws.left_over, draws.size).resize(bits)
    with cgutils.for_range(builder, builder.mul(draws.blocks, WORD(draws.parts))) as vector:
        draws.mark(vector.index, draws.vectors(draws.words, bits)[vector.index].equals(left_over))
    return draws.compiled()
