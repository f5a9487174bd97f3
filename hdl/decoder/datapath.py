# amaranth: UnusedElaboratable=no
"""The way of a block through an iteration: from the memories to the lanes, and on to be written back."""

from functools import partial
from typing import Any

from amaranth import Cat, Const, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory

from hdl.decoder.blocks import lanewise, memory_of_blocks, rotated, split
from hdl.decoder.lane import Lane, LaneShape
from hdl.decoder.lane_variable import LAST_SIGN
from hdl.decoder.latencies import DATA_STAGE, Latencies
from hdl.decoder.program import Program
from hdl.decoder.sequencer import Passage, StepFields, active_lanes
from hdl.decoder.stack import StackedFields
from hdl.decoder.steering import Steering
from hdl.decoder.stored_messages import CompressedMessages, WholeMessages
from hdl.decoder.write_back import WriteBack, loaded_summands, starting_posteriors
from hdl.pipeline import Pipeline, Staged


class Datapath:
    """Builds the memories, rotators and stack of an `Engine`, which makes one each time it is elaborated.

    `build` adds logic to `m`, and registers to `pipeline`. Beside the engine's columns, a step has the fields
    `place` for its block's address, `bank` for the posteriors of the iteration before, `first` in an
    iteration that reads zero messages, and `row` for the table of controls.
    """

    def __init__(self, engine: Any, lane: Lane) -> None:
        self._engine = engine
        self._lane = lane
        self._shape: LaneShape = engine.shape
        self._program: Program = engine.program
        self._stages: Latencies = engine.stages
        self.m = Module()
        self.pipeline = Pipeline()
        self.lane_ports = {
            name: Signal(self._program.lanes * len(getattr(lane, name)), name=f"lanes_{name}")
            for name in lane.signature.members
            if name not in ("control", "restart")
        }
        """For each port that the lanes do not share, the words of all lanes side by side."""
        self.stack_control = Signal(self._shape.stack.layout)
        self.restart = Signal(reset_less=True)
        self.passages: dict[str, Passage] = {}
        """Where the lanes "push", where their "results" leave, and where a block is "merged", if it is."""
        self.clipped: dict[str, list[Value]] = {}
        """For each of those, a bit for each word that is clipped there in this cycle."""
        self._posteriors = self._memory("posteriors", len(engine.posterior), 2 * engine.places)
        kind = CompressedMessages if self._shape.compresses else WholeMessages
        self._messages = kind(engine, self.m, self.pipeline, self.lane_ports)
        self._summands = loaded_summands(engine, self.pipeline)
        self._starting = starting_posteriors(engine, self.pipeline, self._summands)
        self._steering = Steering(engine, self.m, self.pipeline, self.lane_ports)

    def _read_posteriors(self, step: StepFields) -> tuple[Staged, Staged]:
        """Return the step's block as it leaves the memory, and the shift that turns it to its lanes."""
        raise NotImplementedError

    def _write_posteriors(self, block: Value, at: Passage) -> None:
        """Drive the engine's ports `write`, `write_address`, `posterior` and `posterior_valid`."""
        raise NotImplementedError

    def _is_live(self, step: StepFields, stage: int) -> Value:
        """Return whether the step's results count. If not, it only keeps its place in the timetable."""
        return Const(1)

    def build(self, step: StepFields, issued: Value) -> Staged:
        """Take each step that is `issued` into the lanes, and its results back. Return the turned block."""
        as_read, shift = self._read_posteriors(step)
        step = step | {"as_read": as_read}
        block = self._in_lanes("", as_read, shift)
        assert block.stage + self._lane.push_latency == self._stages.push
        stored = self._messages.feed(step, block.stage)
        self._steering.feed_bias(step, block.stage, partial(self._read_in_lanes, step), self._summands)
        to_lanes = issued & ~step["sums"].value if self._program.sums else issued
        self._feed_lanes(step, to_lanes, block)

        popped = StackedFields(self.pipeline, step, self._stages.push)
        pops = self._shape.stack.steer(self.m, self.stack_control, self._engine.stop)
        valid = self.valid_at("writing", pops & self._is_live(popped, 0), self._stages.write)
        pop_latency = self._lane.pop_latency
        results = Passage(popped, pop_latency, valid[pop_latency])
        self._messages.store(results, valid[0])
        self._show_results(results)
        self._steering.take_popped(step, popped, valid, pop_latency)
        if self._program.sums:
            self._write_sums(step, issued & step["sums"].value & self._is_live(step, 0), stored)
        else:
            sent = self.lane_ports["new_posterior" if self._shape.layered else "c2v"]
            change = self._marked(sent, self.lane_ports["was_active"])
            self._write_back(popped, Staged(change, pop_latency, "change"), valid)
        self._popped = popped
        return block

    def finish(self) -> None:
        """Add the stack of the fields. From now on, no further field can be asked of a `Passage`."""
        popped = self._popped
        self._shape.stack.add_to(self.m, self.stack_control, Cat(popped.pushed), Cat(popped.popped))

    def valid_at(self, name: str, valid: Value, stages: int) -> Value:
        """Return `valid` at each stage from 0 on. Unlike the words, these bits are cleared."""
        later = Signal(stages, name=name)
        self.m.d.sync += later.eq(Mux(self._engine.stop, 0, Cat(valid, later)))
        return Cat(valid, later)

    def _memory(self, name: str, bits: int, depth: int, **kind: bool) -> Memory:
        self.m.submodules[name] = memory = memory_of_blocks(bits, depth, **kind)
        return memory

    def _from_memory(self, name: str, words: Value) -> Staged:
        stage = self._stages.as_read
        return Staged(self.pipeline.at(stage, Staged(words, DATA_STAGE, name)), stage, name)

    def _read_in_lanes(self, step: StepFields, name: str, memory: Memory, address: Value) -> Staged:
        """Read another memory of blocks in step with the posteriors."""
        port = memory.read_port()
        self.m.d.comb += port.addr.eq(self.pipeline.at(DATA_STAGE - 1, Staged(address, 0, f"{name}_address")))
        return self._in_lanes(f"{name}_", self._from_memory(f"{name}_block_read", port.data), step["shift"])

    def _in_lanes(self, prefix: str, block: Staged, shift: Staged) -> Staged:
        lanes = self._program.lanes
        turned = rotated(self.pipeline, f"{prefix}to_lanes", block, shift, lanes, cuts=self._stages.cuts)
        return self.pipeline.register(f"{prefix}in_lanes", Value.cast, turned)

    def _feed_lanes(self, step: StepFields, issued: Value, block: Staged) -> None:
        """Give the lanes their words, push what they make of them, and show it on the trace."""
        engine = self._engine
        ports = self.lane_ports
        lanes = self._program.lanes
        push = self._stages.push
        valid = self.valid_at("reading", issued, push)
        turning = valid[push - 1] & self.pipeline.at(push - 1, step["turn"])
        turn = Signal()
        counts = valid[push] & self._is_live(step, push)
        active = Const(-1, lanes).as_unsigned()
        if self._program.masks:
            active = self.pipeline.at(push, active_lanes(self.pipeline, self._program, step["mask"]))
        self.m.d.sync += [turn.eq(turning), self.restart.eq(turning | engine.stop)]
        self.m.d.comb += [
            ports["posterior"].eq(block.value),
            ports["active"].eq(active),
            self.stack_control.push.eq(valid[push]),
            self.stack_control.turn.eq(turn),
            engine.v2c.eq(ports["v2c"]),
            engine.v2c_valid.eq(counts),
        ]
        self.passages["push"] = Passage(step, push, counts)
        self.clipped["push"] = [ports["v2c_clipped"] & active]
        if "first" in ports:
            self.m.d.comb += ports["first"].eq(self.pipeline.at(block.stage, step["first"]).replicate(lanes))
        if "fails" in ports:
            self.m.d.sync += engine.fails.eq(ports["fails"].any())
        if "last_sign" in ports:
            self._keep_signs(step, block.stage, Mux(valid[push], active, 0))

    def _keep_signs(self, step: StepFields, stage: int, pushing: Value) -> None:
        """Give the lanes the signs of their edges' last v2c at `stage`, and store the new ones."""
        ports = self.lane_ports
        # The parts of a circulant share a word, and one may be read while another is written.
        depth = self._shape.frames * self._program.circulants
        memory = self._memory("last_signs", len(ports["last_sign"]), depth, collides=True)
        read = memory.read_port()
        stored = Staged(read.data, stage - 1)
        last = self.pipeline.register(
            "last_sign", lambda old, first: Mux(first, 0, old), stored, step["first"]
        )
        signs = lanewise(lambda v2c: Cat(v2c.any(), v2c[-1]), self._program.lanes, LAST_SIGN, ports["v2c"])
        port = memory.write_port(granularity=LAST_SIGN.bits if self._program.masks else None)
        self.m.d.comb += [
            read.addr.eq(self.pipeline.at(stage - 2, step["circulant"])),
            ports["last_sign"].eq(last.value),
            port.addr.eq(self.pipeline.at(self._stages.push, step["circulant"])),
            port.data.eq(signs),
            port.en.eq(pushing),
        ]

    def _show_results(self, at: Passage) -> None:
        """Show the lanes' new messages on the trace, and note their clips."""
        engine = self._engine
        ports = self.lane_ports
        arithmetic = self._shape.arithmetic
        self.m.d.comb += [engine.c2v.eq(ports["c2v"]), engine.c2v_valid.eq(at.valid)]
        self.passages["results"] = at
        can_clip = {"c2v_clipped": arithmetic.limits_c2v, "posterior_clipped": self._shape.clips_posterior}
        self.clipped["results"] = [ports[name] & ports["was_active"] for name in can_clip if can_clip[name]]

    def _marked(self, words: Value, active: Value) -> Value:
        """Return what goes back to a block. To an exact sum, a lane that sits the step out adds zero."""
        if not self._program.masks:
            return words
        pairs = zip(split(words, self._program.lanes), active, strict=True)
        is_exact = not (self._shape.layered or self._shape.arithmetic.clips_each_addition)
        marked = (Mux(is_active, word, 0) if is_exact else Cat(word, is_active) for word, is_active in pairs)
        return self.pipeline.wire("marked", Cat(marked))

    def _write_sums(self, step: StepFields, issued: Value, stored: Staged) -> None:
        """Add up the stored messages of each step that only sums."""
        messages = self.pipeline.register("to_sum", Value.cast, stored)
        active = Value.cast(0)
        if self._program.masks:
            active = self.pipeline.at(
                messages.stage, active_lanes(self.pipeline, self._program, step["mask"])
            )
        change = Staged(self._marked(messages.value, active), messages.stage, "change")
        self._write_back(step, change, self.valid_at("summing", issued, self._stages.sum))

    def _write_back(self, step: StepFields, block: Staged, valid: Value) -> None:
        """Turn the lanes' words to the order of their block, merge them if need be, and write them."""
        engine = self._engine
        shape = self._shape
        if not shape.stays_rotated:
            block = rotated(self.pipeline, "to_block", block, step["shift"], self._program.lanes, back=True)
        clipped = None
        if shape.merges:
            block, clipped = WriteBack(engine, self.m, self.pipeline, step, valid).merged(
                block, self._summands
            )
        assert block.stage + (not shape.stays_rotated) == len(valid) - 1
        self.passages["merged"] = Passage(step, block.stage, valid[block.stage])
        self.clipped["merged"] = [] if clipped is None else [clipped]
        self._write_posteriors(block.value, self.passages["merged"])
        port = self._posteriors.write_port()
        self.m.d.comb += [
            port.addr.eq(engine.write_address),
            port.data.eq(engine.posterior),
            port.en.eq(engine.write),
        ]
