"""The datapath's latency, in cycles. The timetable needs it before any logic is built."""

from dataclasses import dataclass

from hdl.decoder.blocks import DEEPEST_LUT_RAM, rotator_cuts, rotator_latency
from hdl.decoder.lane import Lane, LaneShape
from hdl.decoder.program import Program

DATA_STAGE = 2
"""A step's block is read after a cycle in the address register and a cycle in the memory."""

_MERGE_LATENCY = 2
"""A register for the change, and one for the merged block. Adding up changes takes one more."""

_LEVELS_IN_TWO_LUTS = 4
"""A six-input LUT holds two levels of a rotator."""


@dataclass(frozen=True)
class Latencies:
    """The cycles that each part of a step's way takes."""

    after_memory: int
    """The registers behind the posteriors. Block RAM answers too late in the cycle for a rotator, and with
    a second register, the first can be placed right beside it."""
    cuts: list[int]
    """Those of the rotator on the way to the lanes."""
    push: int
    """From a step's entering the datapath until the lanes push its edges on their stacks."""
    pop: int
    """From the last push of a pass until its first pop."""
    write: int
    """From the pop until the block is written."""
    sum: int
    """For a step that only sums, from its entering the datapath until the block is written."""

    @classmethod
    def of(cls, shape: LaneShape, program: Program, lane: Lane) -> "Latencies":
        """Add up the latencies of the parts."""
        interleaves = shape.frames > 1
        is_block_ram = program.lanes > 1 and 2 * program.blocks > DEEPEST_LUT_RAM
        after_memory = 2 if interleaves else int(is_block_ram)
        cuts = _cuts_for_luts(program.lanes) if interleaves else rotator_cuts(program.lanes)
        to_lanes = DATA_STAGE + after_memory + len(cuts) + 1
        merge = shape.merges * _MERGE_LATENCY + program.adds_changes
        from_lanes = 0 if shape.stays_rotated else rotator_latency(program.lanes) + merge + 1
        return cls(
            after_memory,
            cuts,
            push=to_lanes + lane.push_latency,
            pop=shape.stack.latency,
            write=lane.pop_latency + from_lanes,
            sum=to_lanes + from_lanes,
        )

    @property
    def as_read(self) -> int:
        """The stage at which a block has passed the registers behind its memory."""
        return DATA_STAGE + self.after_memory

    @property
    def loop(self) -> int:
        """From the read address at stage 1, over the pop, to the cycle after the write."""
        return (self.push - 1) + self.pop + self.write + 1


def _cuts_for_luts(lanes: int) -> list[int]:
    """The first stage gets the odd level, whose LUT has room to bring in a new frame's words as well."""
    levels = (lanes - 1).bit_length()
    if levels < _LEVELS_IN_TWO_LUTS:
        return []
    later_stages = max(1, (levels - 2) // _LEVELS_IN_TWO_LUTS)
    first = max(1, levels - later_stages * _LEVELS_IN_TWO_LUTS)
    return [first, *[_LEVELS_IN_TWO_LUTS] * (later_stages - 1)]
