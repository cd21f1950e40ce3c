"""Least squares on some columns."""

from contextlib import suppress
from typing import Any

import numpy as np
from scipy import linalg

from .._arrays import Array, norm
from .._clock import Clock
from .matrix import Matrix


def dense_fit(columns: Array, b: Array) -> Array:
    """argmin ‖columns·z − b‖ by pivoted QR; the shortest z where columns are dependent."""
    m, k = columns.shape
    if k == 0:
        return np.zeros((0, *b.shape[1:]), columns.dtype)
    # LAPACK directly: at the sizes of a support, `lstsq` spends most of its time on checks.
    gelsy = linalg.get_lapack_funcs("gelsy", (columns, b))
    padded = np.zeros((max(m, k), b.size // m), gelsy.dtype, order="F")
    padded[:m] = b.reshape(m, -1)
    work = 64 * (k + padded.shape[1] + 1) + 2 * min(m, k)
    solution = gelsy(columns, padded, np.zeros(k, np.int32), 1e-13, work)[1]
    return solution[:k].reshape(k, *b.shape[1:])


def iterative_fit(
    A: Matrix, b: Array, clock: Clock, *, tol: float, damp: float = 0, limit: int = 1000
) -> Array:
    """argmin ‖Az − b‖² + damp²‖z‖² by LSQR, to a relative `tol` or for `limit` steps."""
    from scipy.sparse.linalg import LinearOperator, lsqr

    def product(x: Array) -> Array:
        clock.check()
        return A @ x

    size = norm(b)
    if size == 0 or A.shape[1] == 0:
        return np.zeros(A.shape[1], A.dtype)
    operator: Any = LinearOperator(A.shape, matvec=product, rmatvec=A.adjoint, dtype=A.dtype)
    # LSQR's own ‖A‖ is a Frobenius estimate that grows with the steps, hence the smaller `atol`.
    return size * lsqr(operator, b / size, damp, atol=tol / 10, btol=tol, conlim=0, iter_lim=limit)[0]


def fit(
    A: Matrix, b: Array, support: Array, clock: Clock, guess: Array | None = None, tol: float = 1e-14
) -> Array:
    """The least-squares coefficients of b on the columns `support`. Only LSQR uses `guess` and `tol`."""
    if A.affords(len(support)):
        return dense_fit(A.columns(support), b)
    columns = A.select(support)
    if guess is None:
        return iterative_fit(columns, b, clock, tol=tol)
    residual = b - columns @ guess
    if norm(residual) <= tol * norm(b):
        return guess
    return guess + iterative_fit(columns, residual, clock, tol=min(tol * norm(b) / norm(residual), 1e-2))


def bounded_fit(columns: Array, b: Array, low: Array, high: Array) -> Array:
    """argmin ‖columns·z − b‖ over low ≤ z ≤ high."""
    z = dense_fit(columns, b)
    if ((low <= z) & (z <= high)).all():
        return z
    from scipy.optimize import lsq_linear, nnls

    if np.isfinite(low).all():
        with suppress(RuntimeError):  # its iteration limit
            z = low + nnls(columns, b - columns @ low, maxiter=30 * len(low))[0]
            if (z <= high).all():
                return z
    free, z = low < high, np.clip(0.0, low, high)
    if free.any():
        rest = b - columns[:, ~free] @ z[~free]
        limits = low[free], high[free]
        z[free] = lsq_linear(columns[:, free], rest, limits, "bvls", 1e-15, max_iter=10 * len(z)).x
    return np.clip(z, low, high)
