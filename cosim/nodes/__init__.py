"""Co-simulation of the node pipelines."""
