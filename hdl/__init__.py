"""Amaranth components for a design's nodes and its whole decoder, their export as Verilog, and synthesis."""

from hdl.check import CheckNode
from hdl.decoder.top import Decoder
from hdl.variable import ExtrinsicNode, PosteriorNode, VariableNode

__all__ = ["CheckNode", "Decoder", "ExtrinsicNode", "PosteriorNode", "VariableNode"]
