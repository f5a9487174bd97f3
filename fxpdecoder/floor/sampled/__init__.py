"""Importance sampling of the real decoder. docs/floor.md states the method."""
