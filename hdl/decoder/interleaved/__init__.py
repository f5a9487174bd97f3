"""The decoder in which several frames take turns, while others are loaded and unloaded."""
