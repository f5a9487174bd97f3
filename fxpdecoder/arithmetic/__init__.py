"""The design, its word formats, the check rules and their tables."""
