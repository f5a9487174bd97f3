"""The fast emulator for long quasi-cyclic codes: one frame at a time, with a check in each seat."""
