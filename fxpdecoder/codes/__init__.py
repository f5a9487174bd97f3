"""Parity-check matrices: the catalogue, file formats, rank and encoding."""
