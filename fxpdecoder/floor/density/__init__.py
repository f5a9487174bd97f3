"""Density evolution: how messages are distributed in an endless code without cycles, under flooding."""
