"""Drives the exported Verilog with cocotb, and compares every output word with the emulator."""
