"""Richardson's semi-analytical estimate: how often the decoder ends on exactly one class of sets."""
