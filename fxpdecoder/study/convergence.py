"""Finds out whether a design makes frames worse where it should decode them with ease."""

from dataclasses import replace

from fxpdecoder.emulator.decoder import Decoder
from fxpdecoder.emulator.simd.decoder import VectorDecoder
from fxpdecoder.floor.estimate import FloorEstimate
from fxpdecoder.floor.sets.anatomy import largest_set
from fxpdecoder.link.channel import Channel
from fxpdecoder.simulation.batch_costs import frames_for
from fxpdecoder.study.decoders import make_decoder

# These were chosen by judgement. They decide a warning, and change no rate.
LEAST_FER = 0.02
"""A lower rate is no sign of it."""
_MOST_FRAMES = 256
_LEAST_FRAMES = 8
_MOST_ITERATIONS = 100
_EDGES = 2 * 10**7
# Narrow words that work lose a few tenths of a dB.
_MARGIN_DB = 0.75


def divergence_warning(decoder: Decoder, ebn0_db: float) -> str | None:
    """Say so if frames end with more errors than they came with, while float64 decodes a worse channel.

    Only the fast emulator is judged: float64 is the yardstick, and the other decoders are slow.
    """
    code = decoder.code
    if not isinstance(decoder, VectorDecoder):
        return None
    design = replace(decoder.design, iterations=min(decoder.design.iterations, _MOST_ITERATIONS))
    decoder = make_decoder(design)
    sent, words = Channel(decoder, ebn0_db, seed=0).transmit(0, _frames(decoder))
    received = ((words < 0) != sent)[:, code.sent].sum(axis=1)
    left = (decoder.decode(words).bits != sent)[:, code.sent].sum(axis=1)
    share = ((left > received) & (left > largest_set(code))).mean()
    if share < LEAST_FER:
        return None
    reference = make_decoder(design.as_float())
    sent, llrs = Channel(reference, ebn0_db - _MARGIN_DB, seed=0).transmit(0, _frames(reference))
    is_wrong = (reference.decode(llrs).bits != sent)[:, code.information_bits].any(axis=1)
    if is_wrong.mean() > share / 10:
        return None
    return (
        f"This design does not converge: it leaves {share:.0%} of the frames with more wrong bits than the "
        f"channel gave them, while float64 decodes even with {_MARGIN_DB} dB less. "
        f"{design.rule_type.cure_for_divergence}"
    )


def with_divergence_warning(estimate: FloorEstimate, decoder: Decoder) -> FloorEstimate:
    """Add that warning to a floor, judged at its highest Eb/N0."""
    ebn0_db = max(point.ebn0_db for point in estimate.points)
    warning = divergence_warning(decoder, ebn0_db)
    return (
        replace(estimate, warnings=(*estimate.warnings, f"At {ebn0_db:g} dB: {warning}"))
        if warning
        else estimate
    )


def _frames(decoder: Decoder) -> int:
    return min(_MOST_FRAMES, max(_LEAST_FRAMES, frames_for(decoder, _EDGES)))
