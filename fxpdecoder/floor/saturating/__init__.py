"""The saturating state-space model: a set's own messages in the design's words, driven by ordinary ones."""
