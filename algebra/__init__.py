"""Linear algebra and subspaces over GF(q), on compiled kernels."""
