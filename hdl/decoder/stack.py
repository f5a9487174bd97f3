# amaranth: UnusedElaboratable=no
"""The stack between the two directions of a pass. One pass is pushed while the one before is popped."""

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib import data
from amaranth.lib.memory import Memory

from hdl.decoder.sequencer import StepFields, bits_for
from hdl.pipeline import Pipeline, Staged, update


class Stack:
    """A kind of stack. All stacks of an engine share one control, which counts pushes up to the `turn`."""

    latency: int
    """The cycles from the turn, which is the last push of a pass, to its first pop. No pop ever pauses."""
    layout: data.StructLayout
    """That of the control."""

    def steer(self, m: Module, control: data.View, stop: Value) -> Value:
        """Drive the control from its `push` and `turn`. Return a bit that is high with each popped word."""
        raise NotImplementedError

    def before_pops(self, control: data.View) -> Value:
        """Return a bit that is high in the cycle before the first pop of a pass."""
        raise NotImplementedError

    def add_to(self, m: Module, control: data.View, pushed: Value, popped: Value) -> None:
        """Add one stack to a module."""
        m.submodules.stack = stack = Memory(shape=len(pushed), depth=1 << len(control.push_address), init=[])
        write = stack.write_port()
        read = stack.read_port(domain="comb")
        m.d.comb += [
            write.addr.eq(control.push_address),
            write.data.eq(pushed),
            write.en.eq(control.push),
            read.addr.eq(control.pop_address),
        ]
        # A word that is popped in the very next cycle must go past the memory.
        m.d.sync += popped.eq(Mux(control.turn, pushed, read.data) if self.latency == 1 else read.data)


class HalvedStack(Stack):
    """The quickest kind. One pass fills a half while another drains the other."""

    latency = 1

    def __init__(self, longest_pass: int) -> None:
        address = bits_for(longest_pass - 1) + 1
        self.layout = data.StructLayout(
            {"push": 1, "turn": 1, "push_address": address, "pop_address": address}
        )

    def before_pops(self, control: data.View) -> Value:
        return control.turn

    def steer(self, m: Module, control: data.View, stop: Value) -> Value:
        turn = control.turn
        pushes = Signal(len(control.push_address) - 1)
        pops = Signal.like(pushes, name="pops")
        half = Signal()
        popping = Signal()
        popped = Signal()
        m.d.comb += [control.push_address.eq(Cat(pushes, half)), control.pop_address.eq(Cat(pops, ~half))]
        m.d.sync += [
            update(pushes, (stop | turn, 0), (control.push, pushes + 1)),
            update(half, (turn, ~half)),
            update(pops, (turn, pushes - 1), (popping, pops - 1)),
            update(popping, (stop, 0), (turn, pushes != 0), (pops == 0, 0)),
            popped.eq(~stop & (turn | popping)),
        ]
        return popped


class RingStack(Stack):
    """The smallest kind. Passes go round a ring in alternate directions, each into the places just popped.

    Its control also has `opens`, which is high with the first push of a pass. Only a reset stops it.
    """

    latency = 2

    def __init__(self, longest_pass: int) -> None:
        address = bits_for(longest_pass - 1)
        flags = dict.fromkeys(("push", "turn", "opens", "turned"), 1)
        self.layout = data.StructLayout(flags | {"push_address": address, "pop_address": address})

    def before_pops(self, control: data.View) -> Value:
        return control.turned

    def steer(self, m: Module, control: data.View, stop: Value) -> Value:
        turn = control.turn
        push_address, pop_address, began_at, pops_end_at = (
            Signal(len(control.push_address), name=name)
            for name in ("push_address", "pop_address", "began_at", "pops_end_at")
        )
        goes_down = Signal()
        is_empty = Signal(init=1)
        turned = Signal()
        popping = Signal()
        popped = Signal()
        onward = Mux(goes_down, -1, 1)
        m.d.comb += [
            control.push_address.eq(push_address),
            control.pop_address.eq(pop_address),
            control.opens.eq(control.push & is_empty),
            control.turned.eq(turned),
        ]
        m.d.sync += [
            update(push_address, (control.push & ~turn, push_address + onward)),
            update(pop_address, (turn, push_address), (popping, pop_address + onward)),
            update(goes_down, (turn, ~goes_down)),
            update(began_at, (turn, push_address)),
            update(pops_end_at, (turn, began_at)),
            update(is_empty, (control.push, turn)),
            update(popping, (turn, 1), (pop_address == pops_end_at, 0)),
            turned.eq(turn),
            popped.eq(popping),
        ]
        return popped


class StackedFields(dict[str, Staged]):
    """A step's fields as they are popped, at stage 0. Only those that are asked for go through the stack."""

    def __init__(self, pipeline: Pipeline, step: StepFields, push_stage: int) -> None:
        super().__init__()
        self._pipeline = pipeline
        self._step = step
        self._push_stage = push_stage
        self.pushed: list[Value] = []
        self.popped: list[Signal] = []

    def __missing__(self, name: str) -> Staged:
        self[name] = self.of(self._step[name])
        return self[name]

    def of(self, value: Staged) -> Staged:
        """Send a further value through the stack."""
        popped = Signal(len(value.value), name=f"popped_{value.name}", reset_less=True)
        self.pushed.append(self._pipeline.at(self._push_stage, value))
        self.popped.append(popped)
        return Staged(popped, 0, popped.name)
