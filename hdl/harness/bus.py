"""The register port as the parts of the harness see it."""

from typing import NamedTuple

from amaranth import Cat, Module, Value
from amaranth.lib.memory import Memory

from hdl.harness.registers import OFFSET_BITS, WORD_BITS, Region, words_for


class Bus(NamedTuple):
    """One access, a cycle after it came to the port."""

    address: Value
    write: Value
    data: Value

    @property
    def offset(self) -> Value:
        """The address within its region."""
        return self.address[:OFFSET_BITS]

    def writes_to(self, region: Region) -> Value:
        """Return whether a word of this region is being written."""
        return self.write & (self.address[OFFSET_BITS:] == region)

    def word_enables(self, region: Region, words: int, stride_bits: int) -> Value:
        """Return a bit for each word of a wide entry, which is high while that word is written."""
        return Cat(self.writes_to(region) & (self.offset[:stride_bits] == word) for word in range(words))


def wide_memory(m: Module, name: str, bits: int, depth: int) -> Memory:
    """Add a memory whose entries are one word of the bus or several whole ones. No read meets a write."""
    width = bits if bits <= WORD_BITS else words_for(bits) * WORD_BITS
    memory = Memory(shape=width, depth=max(2, depth), init=[], attrs={"no_rw_check": 1})
    m.submodules[name] = memory
    return memory
