"""The bit-true decoder, twice: a plain model that reads like the contract, and vector kernels."""
