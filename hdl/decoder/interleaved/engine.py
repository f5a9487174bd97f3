# amaranth: UnusedElaboratable=no
"""The engine for several frames."""

from typing import Any

from amaranth import Cat, Module, Mux, Value
from amaranth.lib import data
from amaranth.lib.wiring import In, Out

from hdl.decoder.blocks import place_of
from hdl.decoder.control_rom import ControlRom
from hdl.decoder.counting import counting_latency
from hdl.decoder.engine import Engine
from hdl.decoder.interleaved.datapath import InterleavedDatapath
from hdl.decoder.interleaved.lap_sequencer import LapSequencer
from hdl.decoder.interleaved.records import job_layout
from hdl.decoder.interleaved.tally import Tally
from hdl.decoder.interleaved.timetable import plan_lap, with_quickest_edges
from hdl.decoder.lane import LaneShape
from hdl.decoder.program import Program
from hdl.decoder.sequencer import Passage, StepFields, bits_for, staged, step_fields
from hdl.logic import chosen
from hdl.pipeline import Pipeline, Staged

_JOB_STAGE = 1
"""A slot has a cycle to take a new frame before its job is read."""
_FRONT_STAGES = 3
"""That cycle, a register for the job, and one for the addresses."""
_FAILS_LATENCY = 2
_BEGINNINGS = {"push": "begins", "results": "pops_first", "merged": "writes_first"}
"""For each passage, the field that marks the first step of an iteration to come by."""
_TRACED_AT = {"v2c": "push", "c2v": "results", "posterior": "merged"}


class InterleavedEngine(Engine):
    """Plays laps, in which each slot's steps work on that slot's job.

    Further ports:
        jobs: That of each slot.
        begins, ends: A bit for each slot's port of that name.
        has_case: A bit for each slot whose iteration must not end yet.
        is_idle: No frame is there, so the next lap need not begin.
        starting: The posteriors that `channel` gives before the first iteration.
        fetch, fetch_entry, fetch_bank, fetch_block: Take a cycle from the lap to read a block.
        fetch_input: Reads the block as it was loaded.
        fetched_valid: High with that block, `fetch_latency` cycles later.
        v2c_frame, c2v_frame, posterior_frame: The entry of a traced word, above the bit `opening` of its job.
    """

    def __init__(
        self, shape: LaneShape, program: Program, control_rom: ControlRom, entries: int, limit_bits: int
    ) -> None:
        entry_bits = bits_for(entries - 1)
        super().__init__(
            shape,
            program,
            control_rom,
            entries,
            **dict.fromkeys(("begins", "ends"), Out(shape.frames)),
            **dict.fromkeys(("is_idle", "fetch", "fetch_bank", "fetch_input"), In(1)),
            **{f"{name}_frame": Out(entry_bits + 1) for name in _TRACED_AT},
            jobs=In(data.ArrayLayout(job_layout(entries, control_rom.last_row), shape.frames)),
            has_case=In(shape.frames),
            starting=Out(program.lanes * shape.arithmetic.posterior.bits),
            fetch_entry=In(entry_bits),
            fetch_block=In(bits_for(program.blocks - 1)),
            fetched_valid=Out(1),
        )
        self.program = with_quickest_edges(program, shape, self.stages)
        self.lap = plan_lap(self.program, shape, self.stages)
        most_clips = 2 * program.code.edges << limit_bits
        self.clip_tallies = {name: Tally(f"clips_at_{name}", entries, most_clips - 1) for name in _BEGINNINGS}
        """Their counts add up to a frame's saturations."""
        self.failure_tally = Tally("failures", entries, len(program.steps))
        """With the stop test on v2c, it counts the steps of an iteration that made the test fail."""

    @property
    def fetch_latency(self) -> int:
        """The cycles from `fetch` to `fetched`."""
        return 1 + _FRONT_STAGES + self.stages.as_read + len(self.stages.cuts) + 1

    @property
    def draining(self) -> int:
        """The cycles from a slot's `ends` until the results of its iteration are written and counted."""
        last_write = max(self.stages.loop + len(self.program.passes[-1]), self.stages.sum)
        return _FRONT_STAGES - _JOB_STAGE + last_write + counting_latency(2 * self.program.lanes)

    def stored_shift(self, block: int) -> int:
        """Return how far a block is turned in the memory when an iteration has ended."""
        closing = self.program.closing.get(block)
        return closing.shift if closing and self.shape.stays_rotated else 0

    def elaborate(self, platform: Any) -> Module:
        """Connect the sequencer and the jobs to the datapath."""
        m = Module()
        columns = self._lap_columns()
        fields = step_fields(self.program, columns)
        sequencer = LapSequencer(fields, columns, self.lap.waits, self._awaits(columns))
        m.submodules.sequencer = sequencer
        m.d.comb += [sequencer.busy.eq(Cat(self.has_case, self.is_idle)), sequencer.skip.eq(self.fetch)]
        is_own = Cat(sequencer.valid & (fields["slot"] == slot) for slot in range(self.shape.frames))
        m.d.comb += self.begins.eq(Mux(fields["begins"], is_own, 0))
        m.d.sync += self.ends.eq(Mux(fields["ends"], is_own, 0))

        datapath = InterleavedDatapath(self, self._lane)
        issued = datapath.valid_at("issuing", sequencer.valid, _FRONT_STAGES)
        fetching = datapath.valid_at("fetching", self.fetch, self.fetch_latency)
        step = self._front(datapath.pipeline, staged(fields), fetching[_FRONT_STAGES])
        block = datapath.build(step, issued[-1])
        assert 1 + _FRONT_STAGES + block.stage == self.fetch_latency
        m.d.comb += [self.fetched.eq(block.value), self.fetched_valid.eq(fetching[-1])]
        self._count(m, datapath)
        self._show_frames(m, datapath)
        self._add_datapath(m, datapath, platform)
        return m

    def _front(self, pipeline: Pipeline, fields: StepFields, is_fetch: Value) -> StepFields:
        """Return a step's fields for the datapath, with its job's. A fetch takes the place of a step."""
        slot = pipeline.at(_JOB_STAGE, fields["slot"])
        layout = self.jobs[0].shape()
        job = layout(chosen(slot, [each.as_value() for each in self.jobs]))
        step = fields | {
            name: pipeline.register(name, Value.cast, Staged(getattr(job, name), _JOB_STAGE))
            for name in layout.members
        }
        own = {name: pipeline.at(_FRONT_STAGES - 1, field) for name, field in step.items()}
        from_input = own["first"] & ~own["fresh"]
        reading = {
            "place": place_of(pipeline, self.program.blocks, self.entries, own["entry"], own["block"]),
            "read_bank": own["bank"] ^ own["fresh"],
            "from_input": from_input,
            "read_shift": Mux(from_input, own["shift"], own["further_shift"]),
        }
        for name, instead in self._fetching(pipeline).items():
            either = Mux(is_fetch, pipeline.at(_FRONT_STAGES - 1, instead), reading[name])
            step[name] = pipeline.register(name, Value.cast, Staged(either, _FRONT_STAGES - 1))
        return {name: Staged(pipeline.at(_FRONT_STAGES, field), 0, name) for name, field in step.items()}

    def _fetching(self, pipeline: Pipeline) -> StepFields:
        """Return the fields with which a fetch reads. It comes a cycle before the step that it displaces."""
        program = self.program
        blocks = range(program.blocks)
        from_input = self.fetch_input
        if len(program.closing) < program.blocks:
            # No iteration writes a block that is in no check.
            is_unused = [int(block not in program.closing) for block in blocks]
            from_input |= pipeline.look_up("unused_blocks", is_unused, self.fetch_block)
        shifts_back = [-self.stored_shift(block) % program.lanes for block in blocks]
        shift = pipeline.look_up("shifts_back", shifts_back, self.fetch_block) if any(shifts_back) else 0
        fields = {
            "place": place_of(pipeline, program.blocks, self.entries, self.fetch_entry, self.fetch_block),
            "read_bank": self.fetch_bank,
            "from_input": from_input,
            "read_shift": Mux(from_input, 0, shift),
        }
        return {name: Staged(value, -1, f"fetch_{name}") for name, value in fields.items()}

    def _count(self, m: Module, datapath: InterleavedDatapath) -> None:
        for name, kinds in datapath.clipped.items():
            if kinds:
                at = datapath.passages[name]
                self.clip_tallies[name].build(m, datapath.pipeline, at, Cat(kinds), _BEGINNINGS[name], True)
        if self.shape.arithmetic.stop.on_v2c:
            push = datapath.passages["push"]
            valid = datapath.valid_at("testing", push.valid, _FAILS_LATENCY)[-1]
            at = Passage(push.step, push.stage + _FAILS_LATENCY, valid)
            self.failure_tally.build(m, datapath.pipeline, at, self.fails, "begins", False)

    def _show_frames(self, m: Module, datapath: InterleavedDatapath) -> None:
        for name, passage in _TRACED_AT.items():
            at = datapath.passages[passage]
            stage = at.stage + (name == "posterior" and not self.shape.stays_rotated)
            shown = (datapath.pipeline.at(stage, at.step[field]) for field in ("opening", "entry"))
            m.d.comb += getattr(self, f"{name}_frame").eq(Cat(shown))

    def _lap_columns(self) -> dict[str, list[int]]:
        """Return each field of the sequencer's words for a lap. Each slot has messages of its own."""
        program = self.program
        every = (*program.steps, *program.sums)
        marked = {
            "begins": every[0],
            "ends": every[-1],
            "pops_first": program.popped[0],
            "writes_first": program.writing[0],
        }
        columns = self._columns() | {"further_shift": self._further_shifts()}
        columns |= {name: [int(step is own) for step in every] for name, own in marked.items()}
        words_of_a_slot = {"circulant": program.circulants, "pass": len(program.passes)}
        turns = list(zip(self.lap.slots, self.lap.steps, strict=True))
        return {"slot": self.lap.slots} | {
            name: [column[number] + slot * words_of_a_slot.get(name, 0) for slot, number in turns]
            for name, column in columns.items()
        }

    def _further_shifts(self) -> list[int]:
        """Return how far each step must turn its block, from the way in which the last one left it."""
        program = self.program
        if not self.shape.stays_rotated:
            return [step.shift for step in (*program.steps, *program.sums)]
        stored = {block: step.shift for block, step in program.closing.items()}
        shifts = []
        for step in program.steps:
            shifts.append((step.shift - stored[step.block]) % program.lanes)
            stored[step.block] = step.shift
        return shifts

    def _awaits(self, columns: dict[str, list[int]]) -> list[int]:
        """A slot's last step waits for its verdict, and a new lap for a frame."""
        before_each = [ends << slot for ends, slot in zip(columns["ends"], columns["slot"], strict=True)]
        return [*before_each[1:], before_each[0] | 1 << self.shape.frames]
