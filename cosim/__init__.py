"""Checks RTL against the emulator under cocotb. The public part, for your own RTL, is `cosim.kit`."""
