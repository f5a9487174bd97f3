"""Matrix files: a module for each family of layouts, and `detection` to tell them apart by content."""
