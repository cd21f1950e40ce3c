"""Sparse recovery with nonconvex penalties."""

__version__ = "0.1.0"
