"""Everything that touches raw memory, numba or LLVM."""
