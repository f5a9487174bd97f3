"""The report of `improve`: its tables, its plot and its page."""
