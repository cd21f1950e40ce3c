"""Linear algebra that treats dense matrices, sparse matrices and operators alike."""
