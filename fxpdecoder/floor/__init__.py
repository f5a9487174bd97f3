"""Trapping sets, and the error floor that they cause."""
