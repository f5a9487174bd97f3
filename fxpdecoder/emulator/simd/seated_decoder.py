"""A decoder whose frames lie side by side in SIMD seats, in fixed point or in float64."""

from collections.abc import Callable, Iterator
from functools import cached_property
from itertools import chain, repeat

import numpy as np
from numpy.typing import NDArray

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.arithmetic.remedies.controls import NO_CONTROLS, ControlTable
from fxpdecoder.codes.code import Code
from fxpdecoder.designs import order_of
from fxpdecoder.emulator.decoder import Decoded, Screened, Snapshot
from fxpdecoder.emulator.graph import Graph, TestedEdges
from fxpdecoder.emulator.simd.scheduler import EntryPoints, decode_frames
from fxpdecoder.emulator.simd.state import PREFETCHED_EDGES, KernelMemory, KernelState, grouped
from fxpdecoder.support.interruption import stop_if_abandoned
from fxpdecoder.support.llvm.machine_code import FUNCTION, MachineCode


class SeatedDecoder:
    """The methods of the `Decoder` protocol that run a kernel. A subclass compiles it, and quantizes."""

    def __init__(
        self,
        design: Design,
        code: Code,
        memory: KernelMemory,
        compile_kernel: Callable[[], MachineCode],
        table: ControlTable = NO_CONTROLS,
        limit: int | None = None,
    ) -> None:
        self.design = design
        self.code = code
        self._limit = limit or design.most_iterations
        self._memory = memory
        self._table = table
        self._compile_kernel = compile_kernel
        self._channel_dtype = np.dtype(memory.arrays["channel"].dtype)

    @cached_property
    def _graph(self) -> Graph:
        graph = Graph.of(self.design, self.code)
        return graph._replace(columns=np.pad(graph.columns, (0, PREFETCHED_EDGES)))

    @cached_property
    def _tested(self) -> TestedEdges:
        return TestedEdges.of(self._graph)

    def _new_state(self) -> KernelState:
        return KernelState(self._memory, self.code, self._graph, self._tested)

    @cached_property
    def _entry_points(self) -> EntryPoints:
        # `compile_kernel` keeps its results, and with them these addresses.
        kernel = self._compile_kernel()
        return EntryPoints(kernel.address("refill"), kernel.address("iterate"))

    def __reduce__(self) -> tuple[type, tuple]:
        """Another machine compiles for its own CPU."""
        return type(self), (self.design, self.code)

    def _finished(self, sums: NDArray) -> NDArray:
        """Turn the first slot of the sums into posteriors, in place."""
        return sums

    def _output(self, sums: NDArray) -> NDArray:
        """Likewise, into the posteriors as they leave the decoder."""
        return self._finished(sums)

    def decode(self, words: NDArray) -> Decoded:
        groups = grouped(words.reshape(len(words), self.code.n), self._channel_dtype)
        result, _ = self._run(groups, np.empty((0, self.code.n), np.uint64), len(words))
        self._output(result.posterior)
        return result

    def screen(self, groups: NDArray, sent: NDArray[np.uint64], frames: int) -> Screened:
        result, wrong = self._run(np.ascontiguousarray(groups, self._channel_dtype), sent, frames)
        screened = Screened.of(result, np.flatnonzero(wrong))
        self._output(screened.decoded.posterior)
        return screened

    def _run(
        self, groups: NDArray, sent: NDArray[np.uint64], frames: int
    ) -> tuple[Decoded, NDArray[np.bool_]]:
        state = self._new_state()
        result = Decoded.empty(frames, self.code.n, state["sums"].dtype.type, self.design.zero_decides)
        wrong = decode_frames(
            self._entry_points, state, groups, sent, self.design, self._limit, self._table, result
        )
        return result, wrong

    def iterate(self, words: NDArray) -> Iterator[Snapshot]:
        return self._iterate(words, self)

    def _iterate(self, words: NDArray, *stages: "SeatedDecoder") -> Iterator[Snapshot]:
        """Run each stage's iterations in turn on the same messages. Their memories must be laid out alike."""
        seats = self._memory.seats
        states = []
        for first in range(0, len(words), seats):
            state = self._new_state()
            frames = words[first : first + seats]
            state["channel"][:, : len(frames)] = frames.T
            states.append((state, len(frames)))
        runs = (repeat(FUNCTION(stage._entry_points.iterate), stage._limit) for stage in stages)
        for iteration, run in enumerate(chain(*runs)):
            stop_if_abandoned()
            row = self._table.row_of(iteration)
            fresh = (1 << seats) - 1 if self._table.restarts[row] or not iteration else 0
            for state, _ in states:
                state.controls()[:] = self._table.values[row].reshape(-1, 1)
            yield SeatedSnapshot(
                self, states, [run(state.arguments.ctypes.data, fresh) for state, _ in states]
            )


class SeatedSnapshot:
    """Copies words out of the seats only when they are asked for."""

    def __init__(
        self, decoder: SeatedDecoder, states: list[tuple[KernelState, int]], unsatisfied: list[int]
    ) -> None:
        self._decoder = decoder
        self._states = states
        self._unsatisfied = unsatisfied

    @property
    def passes(self) -> NDArray[np.bool_]:
        """Marks the frames that pass the stop test."""
        masks = zip(self._unsatisfied, self._states, strict=True)
        return np.array([not mask >> seat & 1 for mask, (_, frames) in masks for seat in range(frames)])

    def posterior_of(self, bits: NDArray) -> NDArray:
        """Return the posteriors of a few bits alone, which `bits` names in a row for each frame."""
        parts = []
        first = 0
        for state, frames in self._states:
            parts.append(state["sums"][bits[first : first + frames], np.arange(frames)[:, np.newaxis]])
            first += frames
        return self._decoder._finished(np.concatenate(parts))

    def _rows(self, name: str) -> NDArray:
        return np.concatenate([state[name][:, :frames].T for state, frames in self._states])

    @property
    def posterior(self) -> NDArray:
        return self._decoder._finished(self._rows("sums"))

    @property
    def c2v(self) -> NDArray:
        design = self._decoder.design
        c2v = self._rows("c2v")
        if design.check_order == "rows":
            return c2v
        return c2v[:, order_of(design, self._decoder.code).place_of_edge]
