"""The quantization study: which designs to try, how each is judged, and the search for the cheapest."""
