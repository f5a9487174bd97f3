# amaranth: UnusedElaboratable=no
"""The memories of posteriors for several frames. Loading has a memory of its own, so it disturbs nothing."""

from functools import partial

from amaranth import Cat, Mux, Value

from fxpdecoder.arithmetic import nodes
from fxpdecoder.arithmetic.algebra.program import traced
from fxpdecoder.arithmetic.formats import WordFormat
from hdl.decoder.blocks import lanewise
from hdl.decoder.datapath import Datapath
from hdl.decoder.latencies import DATA_STAGE
from hdl.decoder.sequencer import Passage, StepFields
from hdl.pipeline import Staged


class InterleavedDatapath(Datapath):
    """A step reads the bank `read_bank`, or the loaded words if it is `from_input`, with its `read_shift`."""

    def _is_live(self, step: StepFields, stage: int) -> Value:
        return self.pipeline.at(stage, step["live"])

    def _read_posteriors(self, step: StepFields) -> tuple[Staged, Staged]:
        engine = self._engine
        pipeline = self.pipeline
        lanes = self._program.lanes
        starting = lanewise(Value.cast, lanes, self._starting_word(), self._starting)
        inputs = self._memory("inputs", len(starting), engine.places)
        load = inputs.write_port()
        loaded = inputs.read_port()
        posteriors = self._posteriors.read_port()
        bank, place = (pipeline.at(DATA_STAGE - 1, step[name]) for name in ("read_bank", "place"))
        self.m.d.comb += [
            engine.starting.eq(self._starting),
            load.addr.eq(engine.load_place),
            load.data.eq(starting),
            load.en.eq(engine.load),
            loaded.addr.eq(place),
            posteriors.addr.eq(Cat(bank, place)),
        ]
        # Clearing a register costs no logic, and an OR fits into the rotator's first level.
        stage = self._stages.as_read - 1
        from_input = pipeline.at(stage, step["from_input"])

        def if_wanted(name: str, is_wanted: Value, words: Value) -> Staged:
            read = pipeline.at(stage, Staged(words, DATA_STAGE, name))
            return pipeline.register(name, Value.cast, Staged(Mux(is_wanted, read, 0), stage))

        old = if_wanted("block_read", ~from_input, posteriors.data)
        new = if_wanted("input_read", from_input, loaded.data)
        widened = lanewise(Value.cast, lanes, self._shape.arithmetic.posterior, new.value)
        return Staged(pipeline.wire("as_read", old.value | widened), old.stage, "as_read"), step["read_shift"]

    def _starting_word(self) -> WordFormat:
        words = self._shape.arithmetic
        (start,) = traced(partial(nodes.starting_posterior, words), words.channel.on_a_port).outputs
        return WordFormat(min(words.posterior.bits, max(start.high, ~start.low, 1).bit_length() + 1), 0)

    def _write_posteriors(self, block: Value, at: Passage) -> None:
        engine = self._engine
        bank, place, closes = (
            self.pipeline.at(at.stage, at.step[name]) for name in ("bank", "place", "closes")
        )
        # Without a rotator, the block comes straight from the lanes' registers.
        self.m.d["comb" if self._shape.stays_rotated else "sync"] += [
            engine.write.eq(at.valid),
            engine.write_address.eq(Cat(~bank, place)),
            engine.posterior.eq(block),
            engine.posterior_valid.eq(at.valid & closes),
        ]
