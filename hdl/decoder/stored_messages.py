# amaranth: UnusedElaboratable=no
"""The memory of the c2v: a word for each edge, or min-sum's compressed state."""

from collections.abc import Mapping
from typing import Any

from amaranth import Cat, Module, Mux, Signal, Value
from amaranth.lib.memory import Memory

from fxpdecoder.arithmetic.formats import WordFormat
from hdl import logic
from hdl.back_end import LogicBackEnd
from hdl.decoder.blocks import lanewise, memory_of_blocks, split
from hdl.decoder.compression import DEEPEST_CHECK_STATES_IN_LUTS, RESTORING_LATENCY, stored_c2v_bits
from hdl.decoder.sequencer import Passage, StepFields
from hdl.pipeline import Pipeline, Staged


class StoredMessages:
    """Adds logic to `m` and registers to `pipeline`."""

    def __init__(self, engine: Any, m: Module, pipeline: Pipeline, lane_ports: Mapping[str, Signal]) -> None:
        self._m = m
        self._pipeline = pipeline
        self._ports = lane_ports
        self._shape = engine.shape
        self._program = engine.program
        self._further_registers = max(0, engine.stages.after_memory - 1)
        m.submodules.messages = self._of_edges = memory_of_blocks(
            self._program.lanes * self._bits_of_an_edge,
            self._shape.frames * self._program.circulants,
            block_ram=True,
        )

    @property
    def _bits_of_an_edge(self) -> int:
        raise NotImplementedError

    def feed(self, step: StepFields, stage: int) -> Staged:
        """Give the lanes their old c2v at `stage`, or zeros in a `first` iteration. Return what was read."""
        raise NotImplementedError

    def store(self, at: Passage, is_popped: Value) -> None:
        """Store the lanes' results. `is_popped` is the `valid` of the passage's stage 0."""
        raise NotImplementedError

    def _read(self, memory: Memory, address: Staged, stage: int) -> Staged:
        """Return an entry at `stage`. The caller adds one of the registers that follow a memory."""
        port = memory.read_port()
        further = self._further_registers if memory.attrs["ram_style"] == "block" else 0
        data = Staged(port.data, stage - further, "stored")
        self._m.d.comb += port.addr.eq(self._pipeline.at(data.stage - 1, address))
        return Staged(self._pipeline.at(stage, data), stage, data.name)

    def _store_edges(self, at: Passage, words: Value) -> None:
        masked = bool(self._program.masks)
        port = self._of_edges.write_port(granularity=self._bits_of_an_edge if masked else None)
        self._m.d.comb += [
            port.addr.eq(self._pipeline.at(at.stage, at.step["circulant"])),
            port.data.eq(words),
            port.en.eq(Mux(at.valid, self._ports["was_active"], 0) if masked else at.valid),
        ]


class WholeMessages(StoredMessages):
    """A word for each edge. That of a non-uniform c2v is the index of its level, below its sign."""

    @property
    def _bits_of_an_edge(self) -> int:
        return stored_c2v_bits(self._shape.arithmetic)

    def feed(self, step: StepFields, stage: int) -> Staged:
        stored = self._read(self._of_edges, step["circulant"], stage - 1)
        restored = Staged(self._from_memory(stored.value), stored.stage, stored.name)
        old = self._pipeline.register(
            "old_c2v", lambda c2v, first: Mux(first, 0, c2v), restored, step["first"]
        )
        self._m.d.comb += self._ports["old_c2v"].eq(old.value)
        return restored

    def store(self, at: Passage, is_popped: Value) -> None:
        self._store_edges(at, self._to_memory(self._ports["c2v"]))

    def _to_memory(self, block: Value) -> Value:
        arithmetic = self._shape.arithmetic
        lanes = self._program.lanes
        if not (levels := arithmetic.levels):
            return lanewise(Value.cast, lanes, WordFormat(self._bits_of_an_edge, 0), block)
        equation = LogicBackEnd(self._pipeline).equation
        index_of = equation(lambda c2v: levels.index_of(abs(c2v)), arithmetic.c2v.span)
        wire = self._pipeline.wire
        return Cat(Cat(wire("index", index_of(c2v), levels.bits - 1), c2v[-1]) for c2v in split(block, lanes))

    def _from_memory(self, block: Value) -> Value:
        arithmetic = self._shape.arithmetic
        lanes = self._program.lanes
        if not (levels := arithmetic.levels):
            return lanewise(Value.cast, lanes, arithmetic.c2v, block)
        level_at = LogicBackEnd(self._pipeline).equation(levels.level_at, (0, (1 << levels.bits - 1) - 1))

        def restored(stored: Value) -> Value:
            return logic.with_sign(self._pipeline.wire("level", level_at(stored[:-1])), stored[-1])

        return lanewise(restored, lanes, arithmetic.c2v, block)


class CompressedMessages(StoredMessages):
    """The lanes' `edge_state` for each edge, and their `check_state` for each pass."""

    def __init__(self, engine: Any, m: Module, pipeline: Pipeline, lane_ports: Mapping[str, Signal]) -> None:
        super().__init__(engine, m, pipeline, lane_ports)
        depth = self._shape.frames * len(self._program.passes)
        m.submodules.check_states = self._of_checks = memory_of_blocks(
            len(lane_ports["check_state"]), depth, block_ram=depth > DEEPEST_CHECK_STATES_IN_LUTS
        )

    @property
    def _bits_of_an_edge(self) -> int:
        return len(self._ports["edge_state"]) // self._program.lanes

    def feed(self, step: StepFields, stage: int) -> Staged:
        memories = {
            "old_check_state": (self._of_checks, "pass"),
            "old_edge_state": (self._of_edges, "circulant"),
        }
        for name, (memory, address) in memories.items():
            stored = self._read(memory, step[address], stage - RESTORING_LATENCY - 1)
            self._m.d.comb += self._ports[name].eq(self._pipeline.register(name, Value.cast, stored).value)
        first = self._pipeline.at(stage - 1, step["first"])
        self._m.d.comb += self._ports["forgets"].eq(first.replicate(self._program.lanes))
        return stored

    def store(self, at: Passage, is_popped: Value) -> None:
        self._store_edges(at, self._ports["edge_state"])
        port = self._of_checks.write_port()
        self._m.d.comb += [
            port.addr.eq(at.step["pass"].value),
            port.data.eq(self._ports["check_state"]),
            port.en.eq(is_popped),
        ]
