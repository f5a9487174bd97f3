# amaranth: UnusedElaboratable=no
"""Counts events for each frame, while the steps of several frames pass in turns."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory

from hdl.decoder.counting import count_ones
from hdl.decoder.sequencer import Passage
from hdl.pipeline import Pipeline, Staged


class Tally:
    """Keeps a count with each bank of posteriors, so that an iteration which is dropped does not spoil it.

    An address is an entry above the bank's bit.
    """

    def __init__(self, name: str, entries: int, most: int) -> None:
        self._name = name
        self._entries = entries
        self.address = Signal(range(2 * entries), name=f"{name}_address")
        """Which count to read."""
        self.count = Signal(most.bit_length(), name=name)
        """That count, in the same cycle."""

    def build(
        self, m: Module, pipeline: Pipeline, at: Passage, flags: Value, begins: str, carries_over: bool
    ) -> None:
        """Count the `flags` of each step. The field `begins` marks the first step of an iteration there.

        With `carries_over`, an iteration goes on from the count of the frame's iteration before.
        """
        new = count_ones(pipeline, Staged(flags, at.stage))
        valid = Signal(new.stage - at.stage, name=f"{self._name}_valid")
        m.d.sync += valid.eq(Cat(at.valid, valid))

        def field(name: str) -> Value:
            return pipeline.at(new.stage - 1, at.step[name])

        def registered(name: str, value: Value) -> Value:
            return pipeline.register(f"{self._name}_{name}", Value.cast, Staged(value)).value

        from_zero = registered(
            "from_zero", field(begins) & field("opening") if carries_over else field(begins)
        )
        memory = Memory(shape=len(self.count), depth=2 * self._entries, init=[])
        m.submodules[f"{self._name}_counts"] = memory
        so_far, asked = (memory.read_port(domain="comb") for _ in range(2))
        write = memory.write_port()
        m.d.comb += [
            so_far.addr.eq(registered("from", Cat(~field("bank") ^ field(begins), field("entry")))),
            write.addr.eq(registered("to", Cat(~field("bank"), field("entry")))),
            write.data.eq(Mux(from_zero, 0, so_far.data) + new.value),
            write.en.eq(valid[-1]),
            asked.addr.eq(self.address),
            self.count.eq(asked.data),
        ]
