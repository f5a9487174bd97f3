"""The decoder that holds one frame at a time."""
