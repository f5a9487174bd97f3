"""Amaranth pipelines for a design's check and variable nodes, and their export as Verilog."""

from hdl.check import CheckNode
from hdl.variable import ExtrinsicNode, PosteriorNode, VariableNode

__all__ = ["CheckNode", "ExtrinsicNode", "PosteriorNode", "VariableNode"]
