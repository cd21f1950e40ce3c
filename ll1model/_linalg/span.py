"""The span of a few columns, factored to tell what each of them contributes."""

from functools import cached_property

import numpy as np
from scipy import linalg

from .._arrays import Array, squared


class Span:
    """columns[:, kept] = Q·R by pivoted QR. A column within `tol` of the span of the others is not kept.

    The columns are taken to have norms near 1. LAPACK is called directly, since at the size of a support
    SciPy's wrappers cost more than the arithmetic.
    """

    def __init__(self, columns: Array, tol: float = 1e-11) -> None:
        m, k = columns.shape
        if k == 0:
            self.kept, self.Q, self._inverse = np.zeros(0, int), columns, columns[:0]
            return
        geqp3, orgqr, trtri = linalg.get_lapack_funcs(("geqp3", "orgqr", "trtri"), (columns,))
        packed, pivots, reflectors = geqp3(columns, lwork=34 * (k + 1))[:3]
        rank = int(np.count_nonzero(np.abs(packed.diagonal()) > tol))
        self.kept = pivots[:rank] - 1
        if rank == 0:
            self.Q, self._inverse = np.zeros((m, 0), columns.dtype), np.zeros((0, 0), columns.dtype)
            return
        self._inverse = trtri(np.triu(packed[:rank, :rank]))[0]
        self.Q = orgqr(packed[:, :rank], reflectors[:rank], lwork=32 * rank)[0]

    def fit(self, b: Array) -> tuple[Array, Array]:
        """The least-squares coefficients of b on the kept columns, and the residual."""
        parts = self.Q.conj().T @ b
        return self._inverse @ parts, b - self.Q @ parts

    @cached_property
    def distances(self) -> Array:
        """How far each kept column is from the span of the others. Dropping it costs |zᵢ|·distanceᵢ."""
        return squared(self._inverse).sum(axis=1) ** -0.5

    @property
    def duals(self) -> Array:
        """Row i gives, in the basis Q, the unit vector that is lost from the span when column i is dropped."""
        return self._inverse * self.distances[:, None]
