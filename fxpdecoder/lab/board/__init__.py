"""The host of the error-rate harness, at the other end of its serial line."""
