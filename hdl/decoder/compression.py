"""How many bits the stored messages need, and whether min-sum's compressed state takes less block RAM."""

from fxpdecoder.arithmetic.fixed_point import FixedPoint
from hdl.decoder.lane_check import MOST_BITS_FOR_A_TABLE, has_two_least
from hdl.decoder.lane_remedies import weighing_ports
from hdl.decoder.program import Program

EDGE_STATE_BITS = 2
"""The sign of an edge's c2v, and whether the edge brought its check's least magnitude."""
RESTORING_LATENCY = 2
"""A lane's stages from a stored state to the c2v: one for the magnitude, and one for the sign."""
DEEPEST_CHECK_STATES_IN_LUTS = 32
"""Up to here, a LUT holds two bits of a word."""

# Words and bits of the shapes that a block RAM of 18 kbit can take, in the Xilinx 7 series and the ECP5.
_BLOCK_RAM_SHAPES = ((512, 36), (1024, 18), (2048, 9), (4096, 4), (8192, 2), (16384, 1))


def stored_c2v_bits(arithmetic: FixedPoint) -> int:
    """Return the bits of a c2v in the memory. One with a low limit needs fewer than its format has."""
    if arithmetic.levels or arithmetic.c2v.wraps:
        return arithmetic.stored_c2v_bits
    return min(arithmetic.c2v.bits, max(1, arithmetic.most_c2v).bit_length() + 1)


def check_state_bits(arithmetic: FixedPoint) -> int:
    """Return the bits of a check's two least magnitudes."""
    return 2 * arithmetic.check_rule.v2c.largest.bit_length()


def compression_pays(arithmetic: FixedPoint, program: Program, frames: int) -> bool:
    """Whether the c2v can be restored from a compressed state, and that takes fewer block RAMs."""
    has_state = has_two_least(arithmetic.check_rule, program.code.check_degrees, frames > 1)
    is_narrow = check_state_bits(arithmetic) <= 2 * MOST_BITS_FOR_A_TABLE
    if not (has_state and is_narrow) or weighing_ports(arithmetic) or program.sums:
        return False
    circulants = frames * program.circulants
    passes = frames * len(program.passes)
    compressed = _block_rams(circulants, program.lanes * EDGE_STATE_BITS)
    if passes > DEEPEST_CHECK_STATES_IN_LUTS:
        compressed += _block_rams(passes, program.lanes * check_state_bits(arithmetic))
    return compressed < _block_rams(circulants, program.lanes * stored_c2v_bits(arithmetic))


def _block_rams(words: int, bits: int) -> int:
    return min(-(-words // depth) * -(-bits // width) for depth, width in _BLOCK_RAM_SHAPES)
