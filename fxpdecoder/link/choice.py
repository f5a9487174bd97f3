"""The one place where a design's link is chosen."""

from fxpdecoder.arithmetic.design import Design
from fxpdecoder.link.awgn import BpskAwgn
from fxpdecoder.link.base import Link
from fxpdecoder.link.repeats import repeats_of
from fxpdecoder.link.symbols import SymbolLink


def link_type(design: Design) -> type[Link]:
    """Return the kind of link that the design uses. Gray QPSK is BPSK on each of its axes."""
    settings = design.link
    is_binary = settings.channel == "awgn" and settings.bits_per_symbol <= 2
    return BpskAwgn if is_binary and not repeats_of(design.code).turns else SymbolLink


def link_of(design: Design, ebn0_db: float) -> Link:
    """Return the link of a design, whose code is loaded, at this Eb/N0."""
    return link_type(design)(design, ebn0_db)


def shannon_limit_db(design: Design) -> float:
    """Return an Eb/N0 below which no code of the design's rate works on its link."""
    return link_type(design).shannon_limit_db(design)
