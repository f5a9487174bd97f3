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
from hdl.decoder.sequencer import StepFields, active_lanes
from hdl.decoder.stack import StackControl, add_stack
from hdl.decoder.steering import Steering
from hdl.decoder.stored_messages import from_memory, to_memory
from hdl.decoder.write_back import WriteBack, loaded_summands
from hdl.pipeline import Pipeline, Staged, update


class Datapath:
    """Builds the memories, rotators and stack of an `Engine`, which makes one each time it is elaborated.

    `build` adds logic to `m`, and registers to `pipeline`.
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
        self.stack = StackControl(self._shape.longest_pass)
        self.restart = Signal(reset_less=True)
        self._posteriors = self._memory("posteriors", len(engine.fetched), 2 * self._program.blocks)
        message_bits = self._program.lanes * self._shape.arithmetic.stored_c2v_bits
        self._messages = self._memory("messages", message_bits, self._program.circulants, block_ram=True)
        self._summands = loaded_summands(engine, self.pipeline)
        self._steering = Steering(engine, self.m, self.pipeline, self.lane_ports)
        self._first = Staged(engine.first_iteration, 0, "first")
        self._next_bank = Staged(~engine.bank, 0, "bank")

    def build(self, step: StepFields, issued: Value) -> None:
        """Take each step that is `issued` from the memories into the lanes, and its results back."""
        block = self._block_in_lanes(step)
        assert block.stage + self._lane.push_latency == self._stages.push
        stored = self._stored(self._messages, step, block.stage - 1)
        restored = from_memory(self.pipeline, self._shape.arithmetic, stored.value, self._program.lanes)
        stored = Staged(restored, stored.stage, stored.name)
        self._steering.feed_bias(step, block.stage, partial(self._read_in_lanes, step), self._summands)
        to_lanes = issued & ~step["sums"].value if self._program.sums else issued
        self._feed_lanes(step, to_lanes, block, self._of_this_frame("old_c2v", stored))

        popped = self._stacked(step)
        pop_latency = self._lane.pop_latency
        valid = self._valid_at("writing", self.stack.popped, self._stages.write)
        self._write_messages(popped, valid[pop_latency])
        self._steering.take_popped(popped, valid, pop_latency)
        if self._program.sums:
            clipped = self._write_sums(step, issued & step["sums"].value, stored)
        else:
            sent = self.lane_ports["new_posterior" if self._shape.layered else "c2v"]
            change = self._marked(sent, self.lane_ports["was_active"])
            clipped = self._write_back(
                popped, Staged(change, pop_latency, "change"), valid, self._stages.write
            )
        if self._shape.layered:
            in_lanes = self.lane_ports["posterior_clipped"] & self.lane_ports["was_active"]
            clipped = Mux(valid[pop_latency], in_lanes, 0)
        self.m.d.comb += self._engine.clipped[2 * self._program.lanes :].eq(clipped)

    def _memory(self, name: str, bits: int, depth: int, block_ram: bool = False) -> Memory:
        self.m.submodules[name] = memory = memory_of_blocks(bits, depth, block_ram)
        return memory

    def _valid_at(self, name: str, valid: Value, stages: int) -> Value:
        """Return `valid` at each stage from 0 on. Unlike the words, these bits are cleared."""
        later = Signal(stages, name=name)
        self.m.d.sync += later.eq(Mux(self._engine.stop, 0, Cat(valid, later)))
        return Cat(valid, later)

    def _block_in_lanes(self, step: StepFields) -> Staged:
        """Read the step's posteriors and turn them to their lanes. The same port serves `fetch`."""
        engine = self._engine
        posteriors = self._posteriors.read_port()
        address = Signal(len(posteriors.addr), name="read_address", reset_less=True)
        own_address = Cat(engine.bank ^ step["fresh"].value, step["block"].value)
        self.m.d.sync += update(address, (~engine.stop, own_address), (engine.fetch, engine.fetch_address))
        self.m.d.comb += [
            posteriors.addr.eq(address),
            posteriors.en.eq(engine.fetch),
            engine.fetched.eq(posteriors.data),
        ]
        return self._in_lanes(step, "", posteriors.data)

    def _read_in_lanes(self, step: StepFields, name: str, memory: Memory, address: Value) -> Staged:
        """Read another memory of blocks in step with the posteriors."""
        port = memory.read_port()
        self.m.d.comb += port.addr.eq(self.pipeline.at(DATA_STAGE - 1, Staged(address, 0, f"{name}_address")))
        return self._in_lanes(step, f"{name}_", port.data)

    def _in_lanes(self, step: StepFields, prefix: str, words: Value) -> Staged:
        block = Staged(words, DATA_STAGE, f"{prefix}block_read")
        if self._stages.slow_memory:
            block = self.pipeline.register(block.name, Value.cast, block)
        turned = rotated(self.pipeline, f"{prefix}to_lanes", block, step["shift"], self._program.lanes)
        return self.pipeline.register(f"{prefix}in_lanes", Value.cast, turned)

    def _stored(self, memory: Memory, step: StepFields, stage: int) -> Staged:
        """Read what a memory holds for the step's edges, in time for `stage`."""
        port = memory.read_port()
        self.m.d.comb += port.addr.eq(self.pipeline.at(stage - 1, step["circulant"]))
        return Staged(port.data, stage, "stored")

    def _of_this_frame(self, name: str, stored: Staged) -> Staged:
        """The first iteration reads zeros, in place of what the last frame left."""
        return self.pipeline.register(name, lambda words, first: Mux(first, 0, words), stored, self._first)

    def _feed_lanes(self, step: StepFields, issued: Value, block: Staged, old_c2v: Staged) -> None:
        """Give the lanes their words, push what they make of them, and show it on the trace."""
        engine = self._engine
        ports = self.lane_ports
        lanes = self._program.lanes
        push = self._stages.push
        valid = self._valid_at("reading", issued, push)
        turning = valid[push - 1] & self.pipeline.at(push - 1, step["turn"])
        active = Const(-1, lanes).as_unsigned()
        if self._program.masks:
            active = self.pipeline.at(push, active_lanes(self.pipeline, self._program, step["mask"]))
        self.m.d.sync += [self.stack.turn.eq(turning), self.restart.eq(turning | engine.stop)]
        self.m.d.comb += [
            ports["posterior"].eq(block.value),
            ports["old_c2v"].eq(old_c2v.value),
            ports["active"].eq(active),
            self.stack.push.eq(valid[push]),
            self.stack.stop.eq(engine.stop),
            engine.v2c.eq(ports["v2c"]),
            engine.v2c_valid.eq(valid[push]),
            engine.clipped[:lanes].eq(Mux(valid[push], ports["v2c_clipped"] & active, 0)),
        ]
        if "first" in ports:
            self.m.d.comb += ports["first"].eq(self.pipeline.at(block.stage, self._first).replicate(lanes))
        if "fails" in ports:
            self.m.d.sync += engine.fails.eq(ports["fails"].any())
        if "last_sign" in ports:
            self._keep_signs(step, block.stage, Mux(valid[push], active, 0))

    def _keep_signs(self, step: StepFields, stage: int, pushing: Value) -> None:
        """Give the lanes the signs of their edges' last v2c at `stage`, and store the new ones."""
        ports = self.lane_ports
        memory = self._memory("last_signs", len(ports["last_sign"]), self._program.circulants)
        last = self._of_this_frame("last_sign", self._stored(memory, step, stage - 1))
        signs = lanewise(lambda v2c: Cat(v2c.any(), v2c[-1]), self._program.lanes, LAST_SIGN, ports["v2c"])
        port = memory.write_port(granularity=LAST_SIGN.bits if self._program.masks else None)
        self.m.d.comb += [
            ports["last_sign"].eq(last.value),
            port.addr.eq(self.pipeline.at(self._stages.push, step["circulant"])),
            port.data.eq(signs),
            port.en.eq(pushing),
        ]

    def _stacked(self, step: StepFields) -> StepFields:
        """Stack the fields that the way back needs, in step with the lanes' own stacks."""
        kept = {name: step[name] for name in ("block", "shift", "circulant", "opens", "closes")}
        kept["bank"] = self._next_bank
        kept |= self._steering.to_stack(step)
        popped = {
            name: Signal(len(field.value), name=f"popped_{name}", reset_less=True)
            for name, field in kept.items()
        }
        pushed = Cat(self.pipeline.at(self._stages.push, field) for field in kept.values())
        add_stack(self.m, self.stack.control, pushed, Cat(popped.values()))
        return {name: Staged(value, 0, value.name) for name, value in popped.items()}

    def _marked(self, words: Value, active: Value) -> Value:
        """Return what goes back to a block. To an exact sum, a lane that sits the step out adds zero."""
        if not self._program.masks:
            return words
        pairs = zip(split(words, self._program.lanes), active, strict=True)
        is_exact = not (self._shape.layered or self._shape.arithmetic.clips_each_addition)
        marked = (Mux(is_active, word, 0) if is_exact else Cat(word, is_active) for word, is_active in pairs)
        return self.pipeline.wire("marked", Cat(marked))

    def _write_sums(self, step: StepFields, issued: Value, stored: Staged) -> Value:
        """Add up the stored messages of each step that only sums. Return the lanes whose sum clipped."""
        messages = self.pipeline.register("to_sum", Value.cast, stored)
        active = Value.cast(0)
        if self._program.masks:
            active = self.pipeline.at(
                messages.stage, active_lanes(self.pipeline, self._program, step["mask"])
            )
        change = Staged(self._marked(messages.value, active), messages.stage, "change")
        valid = self._valid_at("summing", issued, self._stages.sum)
        return self._write_back(step | {"bank": self._next_bank}, change, valid, self._stages.sum)

    def _write_back(self, step: StepFields, change: Staged, valid: Value, latency: int) -> Value:
        """Turn the lanes' words to the order of their block, and write it. Return those that clipped."""
        turned = rotated(self.pipeline, "to_block", change, step["shift"], self._program.lanes, back=True)
        write_back = WriteBack(self._engine, self.m, self.pipeline, step, valid)
        return write_back.build(turned, self._summands, self._posteriors.write_port(), latency)

    def _write_messages(self, step: StepFields, valid: Value) -> None:
        """Store the lanes' new messages, and show them on the trace."""
        engine = self._engine
        ports = self.lane_ports
        lanes = self._program.lanes
        masked = bool(self._program.masks)
        arithmetic = self._shape.arithmetic
        messages = self._messages.write_port(granularity=arithmetic.stored_c2v_bits if masked else None)
        self.m.d.comb += [
            messages.addr.eq(self.pipeline.at(self._lane.pop_latency, step["circulant"])),
            messages.data.eq(to_memory(self.pipeline, arithmetic, ports["c2v"], lanes)),
            messages.en.eq(Mux(valid, ports["was_active"], 0) if masked else valid),
            engine.c2v.eq(ports["c2v"]),
            engine.c2v_valid.eq(valid),
            engine.clipped[lanes : 2 * lanes].eq(Mux(valid, ports["c2v_clipped"] & ports["was_active"], 0)),
        ]
