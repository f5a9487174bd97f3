"""Co-simulation of the whole decoder."""
