"""Tools for writing kernels as LLVM vector operations, and for running them."""
