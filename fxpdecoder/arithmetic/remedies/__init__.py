"""The design keys that lower an error floor: weights, non-uniform words and post-processing.

docs/remedies.md is their contract.
"""
