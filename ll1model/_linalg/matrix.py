"""A, however it is stored. A sparse matrix stays sparse, and an operator is only ever applied."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import Any

import numpy as np

from .._arrays import Array, norm, squared
from .._clock import Clock

BLOCK_ENTRIES = 2**21  # the most entries of a dense working copy of some columns or rows
_BLOCK_PRODUCTS = 2**31  # multiplications between two looks at the clock
_PROBES = 16


def blocks(count: int, size: float) -> Iterator[slice]:
    step = max(1, int(size))
    return (slice(start, min(start + step, count)) for start in range(0, count, step))


def along_rows(scale: Array | None, x: Array) -> Array:
    """diag(scale)·x, for a vector or a matrix x."""
    if scale is None:
        return x
    return scale * x if x.ndim == 1 else scale[:, None] * x


def noise(shape: int | tuple[int, ...], dtype: Any, seed: int = 0) -> Array:
    """Fixed Gaussian probes of unit variance."""
    rng = np.random.default_rng(seed)
    if np.dtype(dtype).kind == "c":
        return (rng.standard_normal(shape) + 1j * rng.standard_normal(shape)) / np.sqrt(2)
    return rng.standard_normal(shape)


class Matrix(ABC):
    """A linear map from its two products. A subclass overrides what it can do better with stored entries."""

    shape: tuple[int, int]
    dtype: np.dtype[Any]
    stored = False  # whether a column can be read, with no product

    @abstractmethod
    def __matmul__(self, x: Array) -> Array: ...

    @abstractmethod
    def adjoint(self, y: Array) -> Array: ...

    def correlate(self, rows: Array) -> Array:
        """Aᴴy for each row y, as rows."""
        return np.ascontiguousarray(self.adjoint(rows.T).T)

    def sparse_product(self, x: Array) -> Array:
        """Ax, for a vector that is likely to be mostly zeros."""
        return self @ x

    def affords(self, k: int) -> bool:
        """Whether `columns` is a cheap way to work with k columns."""
        return k <= 256 and self.shape[0] * k <= BLOCK_ENTRIES / (1 if k <= 64 else 16)

    def columns(self, indices: Array) -> Array:
        """Each costs a product, and a support changes little between calls, so the latest are kept."""
        m, n = self.shape
        out, kept = np.empty((m, len(indices)), self.dtype, order="F"), self._recent_columns
        for place, index in enumerate(indices.tolist()):
            column = kept.pop(index, None)
            out[:, place] = kept[index] = (
                self @ np.eye(1, n, index, self.dtype)[0] if column is None else column
            )
        for stale in list(kept)[: -min(BLOCK_ENTRIES // m, 2 * m, n // 2) or None]:
            kept.pop(stale, None)
        return out

    @cached_property
    def _recent_columns(self) -> dict[int, Array]:
        return {}

    def select(self, indices: Array) -> "Matrix":
        return Selected(self, indices)

    def scaled(self, rows: Array | None = None, columns: Array | None = None) -> "Matrix":
        return self if rows is None and columns is None else Scaled(self, rows, columns)

    def with_row(self, row: Array) -> "Matrix":
        return Stacked(self, row)

    def multiplied_out(self, clock: Clock) -> "Matrix":
        """The same matrix, as one array if it is a product of dense ones."""
        return self

    def in_single_precision(self, clock: Clock) -> "Matrix":
        """As one array of half the size, if it is dense."""
        return self

    def gram(self, clock: Clock) -> Array:
        """AAᴴ."""
        return np.hstack([self @ rows for rows in self._adjoint_columns(clock)])

    def _adjoint_columns(self, clock: Clock) -> Iterator[Array]:
        m, n = self.shape
        for block in blocks(m, min(16, BLOCK_ENTRIES / n)):
            clock.check()
            yield self.adjoint(np.eye(m, block.stop - block.start, -block.start, self.dtype))

    def exact_column_norms(self, clock: Clock) -> Array:
        """From m products, where `column_norms` only estimates."""
        return np.sqrt(sum(squared(rows).sum(axis=1) for rows in self._adjoint_columns(clock)))

    @cached_property
    def frame_bound(self) -> float | None:
        """The c with AAᴴ = c·I, if a random probe finds that there is one."""
        y = noise(self.shape[0], self.dtype)
        image = self @ self.adjoint(y)
        c = np.vdot(y, image).real / np.vdot(y, y).real
        return float(c) if c > 0 and norm(image - c * y) <= 1e-6 * c * norm(y) else None

    @cached_property
    def column_norms(self) -> Array:
        m, n = self.shape
        if self.frame_bound is not None:
            return np.full(n, np.sqrt(self.frame_bound * m / n))
        return _estimated(squared(self.adjoint(noise(m, self.dtype, seed))) for seed in range(_PROBES))

    @cached_property
    def row_norms(self) -> Array:
        m, n = self.shape
        if self.frame_bound is not None:
            return np.full(m, np.sqrt(self.frame_bound))
        return _estimated(squared(self @ noise(n, self.dtype, seed)) for seed in range(_PROBES))


def _estimated(probes: Iterator[Array]) -> Array:
    """Norms from squared random products. Differences that chance explains are levelled."""
    mean = np.asarray(sum(probes)) / _PROBES
    typical = np.median(mean) + np.finfo(float).tiny
    alike = (mean > typical / 16) & (mean < typical * 5)
    return np.sqrt(np.where(alike, mean[alike].mean(), mean) if alike.mean() > 0.99 else mean)


class Dense(Matrix):
    stored = True

    def __init__(self, array: Array) -> None:
        self.array, self.shape, self.dtype = array, (array.shape[0], array.shape[1]), array.dtype

    def __matmul__(self, x: Array) -> Array:
        return self.array @ x

    def adjoint(self, y: Array) -> Array:
        return self.array.T @ y if self.dtype.kind == "f" else (y.T.conj() @ self.array).conj().T

    def correlate(self, rows: Array) -> Array:
        return (rows.conj() @ self.array).conj()

    def sparse_product(self, x: Array) -> Array:
        support = (x != 0).nonzero()[0]
        return self.array @ x if 24 * len(support) > len(x) else self.array[:, support] @ x[support]

    def affords(self, k: int) -> bool:
        return self.shape[0] * k * k <= 8 * _BLOCK_PRODUCTS

    def columns(self, indices: Array) -> Array:
        return self.array[:, indices]

    def select(self, indices: Array) -> "Dense":
        return Dense(self.columns(indices))

    def scaled(self, rows: Array | None = None, columns: Array | None = None) -> "Dense":
        return Dense(along_rows(rows, self.array if columns is None else self.array * columns))

    def with_row(self, row: Array) -> "Dense":
        return Dense(np.vstack([self.array, row]))

    def gram(self, clock: Clock) -> Array:
        m, n = self.shape
        gram = np.zeros((m, m), self.dtype)
        for block in blocks(n, _BLOCK_PRODUCTS / m**2):
            clock.check()
            gram += self.array[:, block] @ self.array[:, block].conj().T
        return gram

    def left_multiplied(self, W: Array, clock: Clock) -> "Dense":
        out = np.empty((len(W), self.shape[1]), self.dtype)
        for block in blocks(self.shape[1], _BLOCK_PRODUCTS / max(W.size, 1)):
            clock.check()
            np.matmul(W, self.array[:, block], out=out[:, block])
        return Dense(out)

    def in_single_precision(self, clock: Clock) -> "Dense":
        return Dense(self.array.astype(np.complex64 if self.dtype.kind == "c" else np.float32))

    def exact_column_norms(self, clock: Clock) -> Array:
        return self.column_norms

    @cached_property
    def column_norms(self) -> Array:
        return np.sqrt(np.einsum("ij,ij->j", self.array, self.array.conj()).real)

    @cached_property
    def row_norms(self) -> Array:
        return np.sqrt(np.vecdot(self.array, self.array).real)


class Sparse(Matrix):
    """Holds a SciPy CSC array."""

    stored = True

    def __init__(self, array: Any) -> None:
        self.array, self.shape, self.dtype = array, array.shape, array.dtype
        self._transpose = array.T

    def __matmul__(self, x: Array) -> Array:
        return self.array @ x

    def adjoint(self, y: Array) -> Array:
        return (self._transpose @ y.conj()).conj()

    def affords(self, k: int) -> bool:
        return self.shape[0] * k <= BLOCK_ENTRIES / 4

    def columns(self, indices: Array) -> Array:
        return self.array[:, indices].toarray()

    def select(self, indices: Array) -> "Sparse":
        return Sparse(self.array[:, indices])

    def scaled(self, rows: Array | None = None, columns: Array | None = None) -> "Sparse":
        array = self.array.copy()
        if rows is not None:
            array.data *= rows[array.indices]
        if columns is not None:
            array.data *= np.repeat(columns, np.diff(array.indptr))
        return Sparse(array)

    def with_row(self, row: Array) -> "Sparse":
        from scipy import sparse

        return Sparse(sparse.csc_array(sparse.vstack([self.array, sparse.csc_array(row[None])])))

    def gram(self, clock: Clock) -> Array:
        return (self.array @ self._transpose.conj()).toarray()

    def exact_column_norms(self, clock: Clock) -> Array:
        return self.column_norms

    @cached_property
    def column_norms(self) -> Array:
        return np.sqrt((abs(self.array) ** 2).sum(axis=0))

    @cached_property
    def row_norms(self) -> Array:
        return np.sqrt((abs(self.array) ** 2).sum(axis=1))


class Operator(Matrix):
    """A user's SciPy or PyLops operator. It gets copies of vectors, so it may work in place."""

    def __init__(self, operator: Any, dtype: Any) -> None:
        self._operator, self.dtype = operator, np.dtype(dtype)
        self.shape = int(operator.shape[0]), int(operator.shape[1])
        self._real = np.dtype(operator.dtype).kind != "c"

    def __matmul__(self, x: Array) -> Array:
        return self._apply(self._operator.matvec, x, self.shape[0])

    def adjoint(self, y: Array) -> Array:
        return self._apply(self._operator.rmatvec, y, self.shape[1])

    def _apply(self, product: Any, x: Array, length: int) -> Array:
        if x.ndim == 2:  # `matmat` falls back on n×1 columns, which many hand-written products get wrong
            out = np.empty((x.shape[1], length), self.dtype)
            for row, column in zip(out, x.T, strict=True):
                row[:] = self._apply(product, column, length)
            return out.T
        if self._real and x.dtype.kind == "c":
            return self._apply(product, x.real, length) + 1j * self._apply(product, x.imag, length)
        return np.array(product(x.astype(float if self._real else complex)), self.dtype).reshape(length)


class Scaled(Matrix):
    """diag(rows)·A·diag(columns)."""

    def __init__(self, A: Matrix, rows: Array | None, columns: Array | None) -> None:
        self._A, self._rows, self._columns, self.shape, self.dtype = A, rows, columns, A.shape, A.dtype

    def __matmul__(self, x: Array) -> Array:
        return along_rows(self._rows, self._A @ along_rows(self._columns, x))

    def adjoint(self, y: Array) -> Array:
        return along_rows(self._columns, self._A.adjoint(along_rows(self._rows, y)))


class Selected(Matrix):
    """Some columns of A."""

    def __init__(self, A: Matrix, indices: Array) -> None:
        self._A, self._indices, self.shape, self.dtype = A, indices, (A.shape[0], len(indices)), A.dtype

    def __matmul__(self, x: Array) -> Array:
        full = np.zeros((self._A.shape[1], *x.shape[1:]), self.dtype)
        full[self._indices] = x
        return self._A @ full

    def adjoint(self, y: Array) -> Array:
        return self._A.adjoint(y)[self._indices]


class Stacked(Matrix):
    """A with one more real row."""

    def __init__(self, A: Matrix, row: Array) -> None:
        self._A, self._row, self.shape, self.dtype = A, row, (A.shape[0] + 1, A.shape[1]), A.dtype

    def columns(self, indices: Array) -> Array:
        return np.vstack([self._A.columns(indices), self._row[indices]])

    def __matmul__(self, x: Array) -> Array:
        return np.concatenate([self._A @ x, self._row[None] @ x])

    def adjoint(self, y: Array) -> Array:
        return self._A.adjoint(y[:-1]) + np.multiply.outer(self._row, y[-1])


class Centred(Matrix):
    """A on the vectors that sum to zero: A(I − 11ᵀ/n)."""

    def __init__(self, A: Matrix) -> None:
        self._A, self.shape, self.dtype = A, A.shape, A.dtype

    def __matmul__(self, x: Array) -> Array:
        return self._A @ (x - x.mean(axis=0))

    def adjoint(self, y: Array) -> Array:
        x = self._A.adjoint(y)
        return x - x.mean(axis=0)


class Mixed(Matrix):
    """W·A for a small dense W, never multiplied out."""

    def __init__(self, W: Array, A: Matrix) -> None:
        self._W, self._A, self.shape, self.dtype = Dense(W), A, (len(W), A.shape[1]), A.dtype
        self.stored = A.stored

    def __matmul__(self, x: Array) -> Array:
        return self._W @ (self._A @ x)

    def adjoint(self, y: Array) -> Array:
        return self._A.adjoint(self._W.adjoint(y))

    def affords(self, k: int) -> bool:
        return self._A.affords(k)

    def columns(self, indices: Array) -> Array:
        return self._W @ self._A.columns(indices)

    def select(self, indices: Array) -> "Mixed":
        return Mixed(self._W.array, self._A.select(indices))

    def multiplied_out(self, clock: Clock) -> Matrix:
        return self._A.left_multiplied(self._W.array, clock) if isinstance(self._A, Dense) else self

    def in_single_precision(self, clock: Clock) -> Matrix:
        if not isinstance(self._A, Dense):
            return self
        return self._A.in_single_precision(clock).left_multiplied(
            self._W.in_single_precision(clock).array, clock
        )
