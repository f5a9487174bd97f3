"""The bench for a whole decoder of the user's own."""

from collections.abc import Callable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import numpy as np
from numpy.typing import ArrayLike, NDArray

from cosim.decoder.stimulus import MOST_FRAMES, Stimulus
from cosim.kit.binding import RESET_CYCLES, clocking_of, model_of
from cosim.kit.comparison import Comparison
from cosim.kit.exchange import Exchange, Transcript
from cosim.kit.fields import mask_of
from cosim.kit.hints import failure_message
from cosim.kit.layout import Layout
from cosim.kit.stream import Stream
from cosim.kit.stream_ports import StreamPorts
from fxpdecoder.arithmetic.design import Design
from fxpdecoder.errors import FxpError, require_integer, require_positive
from fxpdecoder.link.channel import require_seed
from fxpdecoder.link.points import require_information
from fxpdecoder.support.arguments import require_flag, require_function

# GHDL counts femtoseconds in 64 bits.
_MOST_CYCLES = 10**11


class DecoderBench:
    """Sends frames through a decoder on two AXI4-Streams, and compares what comes out with the emulator.

    A `Stream` describes the frames on each side: which bits, their packing, their sign, and any header. If
    you give only the ports, the decoder takes n channel words and gives n posteriors, in equal slots from the
    least significant end. An output slot of one bit is a hard decision. The bench drives the clock and the
    reset itself.

    Args:
        dut: The module that cocotb passes to the test.
        design: The fixed-point design that the RTL should match, from `fxpdecoder.load_design`.
        input: A `Stream`, or only its ports: their prefix, or a dict that gives the port for "tdata",
            "tvalid", and any of "tready", "tlast", "tuser", "tkeep" and "tstrb".
        output: The same for the output. Its `tkeep` is checked, unless you give only a prefix.
        lanes: The words in an input beat, if `input` is no `Stream`.
        output_lanes: The words in an output beat, if `output` is no `Stream`; by default `lanes`.
        sign_magnitude: Whether the ports carry sign and magnitude, with the sign at the top of the slot,
            instead of two's complement. A `Stream` has its own `encoding` for that.
        status: Turns the last beat's `tuser` into a dict with any of "converged", "iterations" and
            "saturations", which are then compared too.
        clock: The clock port.
        reset: The reset port, or None if there is none.
        reset_level: The level at which the reset is active: 1 or 0.
        reset_cycles: The cycles for which a reset is held.

    Raises:
        FxpError: If a port is missing, the description does not fit the ports or the design, or an argument
            is wrong.

    Example:
        In a file of tests for `run_testbench`::

            @cocotb.test()
            async def decoder_matches_the_emulator(dut):
                design = fxp.load_design("design.toml")
                llrs = Stream("s_axis", bits="sent", slot_bits=8)
                bits = Stream("m_axis", bits="information", encoding="hard", header={"7:0": "iterations"})
                await DecoderBench(dut, design, input=llrs, output=bits, reset="aresetn", reset_level=0).run()
    """

    def __init__(
        self,
        dut: Any,
        design: Design,
        *,
        input: str | Mapping[str, str] | Stream = "s_axis",
        output: str | Mapping[str, str] | Stream = "m_axis",
        lanes: int = 1,
        output_lanes: int | None = None,
        sign_magnitude: bool = False,
        status: Callable[[int], Mapping[str, int]] | None = None,
        clock: str = "clk",
        reset: str | None = "rst",
        reset_level: int = 1,
        reset_cycles: int = RESET_CYCLES,
    ) -> None:
        self._dut = dut
        self._model = model_of(design, sign_magnitude)
        require_information(self._model.code)
        self._status = status
        if status is not None:
            require_function("status", status)
        self._clocking = clocking_of(dut, clock, reset, reset_level, reset_cycles)
        if clock is None:
            raise FxpError("a decoder needs a clock")
        require_integer("lanes", lanes, 1, self._model.code.n)
        input_stream = _described(input, lanes if lanes > 1 else None, sign_magnitude)
        if output_lanes is None and not isinstance(output, Stream):
            output_lanes = lanes
        output_stream = _described(output, output_lanes, sign_magnitude)
        input_ports = StreamPorts.of(dut, input_stream, is_input=True)
        output_ports = StreamPorts.of(dut, output_stream, is_input=False)
        if isinstance(output, str):
            output_ports = output_ports.without("tkeep")
        if shared := set(input_ports.names.values()) & set(output_ports.names.values()):
            raise FxpError(f"{min(shared)} is named in both the input and the output")
        if status and "tuser" not in output_ports.names:
            raise FxpError("status reads the output's tuser, so name the port for 'tuser'")
        self._input = Layout(input_stream, input_ports, self._model)
        self._output = Layout(output_stream, output_ports, self._model)

    async def run(
        self,
        *,
        frames: int = 8,
        failures: Sequence[ArrayLike] = (),
        beyond_limits: bool = False,
        cycle_limit: int | None = None,
        seed: int = 0,
    ) -> int:
        """Send frames of every kind, from clean to hopeless, with stalls and resets.

        Args:
            frames: How many to send. The first eight hold every kind, and sixteen every kind of reset.
            failures: Frames of n channel words to mix in, such as those that end on trapping sets. They are
                all sent if `frames` is at least eight more than their number.
            beyond_limits: Also send words beyond the design's channel words, as far as the port can carry
                them. The decoder must then clip its input.
            cycle_limit: The cycles that one frame may take before the decoder counts as hung. By default it
                allows ten for each edge and iteration, and time to load and unload.
            seed: Chooses the frames and the stalls.

        Returns:
            The number of words and fields compared, all of which were right.

        Raises:
            AssertionError: If a word, a field or `tkeep` differs, or a stream breaks its rules or hangs. The
                message gives the first few findings. If the words would match under another simple
                description, such as the opposite sign, it opens with that.
            FxpError: If an argument is wrong, or `status` or a field's function returns what it should not.
        """
        model = self._model
        code = self._model.code
        require_integer("frames", frames, 1, MOST_FRAMES)
        require_flag("beyond_limits", beyond_limits)
        require_seed(seed)
        # Like None, 0 asks for the default.
        if cycle_limit is not None and not np.array_equal(cycle_limit, 0):
            require_positive("cycle_limit", cycle_limit)
        limit = cycle_limit or 10 * code.edges * model.design.most_iterations + 40 * code.n + 1000
        bursts = Stimulus(model, seed, _channel_words(failures, code.n)).bursts(frames)
        exchange = Exchange(
            self._dut,
            self._clocking,
            self._input,
            self._output,
            used_user=-1 if self._status else mask_of(self._output.user),
            cycle_limit=int(min(limit, _MOST_CYCLES)),
            beyond_limits=beyond_limits,
        )
        transcript = await exchange.run(bursts)
        comparison = Comparison(transcript, self._output, self._status)
        if comparison.mismatches:
            raise AssertionError(await self._explain(exchange, transcript, comparison))
        return comparison.words_compared

    async def _explain(self, exchange: Exchange, transcript: Transcript, comparison: Comparison) -> str:
        clocking = self._clocking
        may_be_held_in_reset = transcript.beats_before_output is None and clocking.reset is not None
        if may_be_held_in_reset and await exchange.answers_at_the_other_reset_level(transcript.requests[0]):
            return (
                f"The description of the reset is wrong: the decoder is silent with reset_level="
                f"{clocking.reset_level}, but answers with reset_level={1 - clocking.reset_level}."
            )
        return failure_message(comparison, transcript, self._input, self._output, clocking.reset_cycles)


def _described(given: str | Mapping[str, str] | Stream, lanes: int | None, sign_magnitude: bool) -> Stream:
    """Return the description for which the bench's own arguments stand."""
    if not isinstance(given, Stream):
        return Stream(given, lanes=lanes, encoding="sign_magnitude" if sign_magnitude else "twos_complement")
    if lanes is not None or sign_magnitude:
        raise FxpError("a Stream has its own lanes and encoding, so set them there and not on the bench")
    return given


def _channel_words(failures: Any, n: int) -> list[NDArray]:
    """Return the user's frames as arrays, or refuse them."""
    with suppress(TypeError, ValueError):
        frames = [np.asarray(frame) for frame in failures]
        if all(frame.shape == (n,) and frame.dtype.kind in "iu" for frame in frames):
            return frames
    raise FxpError(f"each of the failures must be {n} whole channel words")
