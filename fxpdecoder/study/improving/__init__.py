"""The search for remedies that lower a design's error floor. docs/improve.md describes it."""
