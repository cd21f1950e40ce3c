"""Units for a cone program in which a solver's tolerances, which are partly absolute, mean something."""

from typing import Any

import numpy as np
import scipy.sparse as sp

from .._arrays import Array, largest

# A solution or a matrix outside its range is brought near 1. Inside it nothing changes.
_SIZES = (0.1, 1e3)
_ENTRIES = (1e-4, 1e4)  # as far as Clarabel's own equilibration goes
_SWEEPS = 30
_NEGLIGIBLE = 1e-2


def units(data: dict[str, Any]) -> tuple[Array, Array]:
    """Factors for the rows and the columns of min ½xᵀPx + cᵀx with b − Ax in a cone, which keep the cone."""
    A, dims = sp.coo_array(data["A"]), data["dims"]
    rows, columns = _balance(A, dims)
    size = _size(scaled(A, rows, columns), rows * data["b"], dims.zero)
    if not size and "P" in data and (curvature := largest(columns**2 * data["P"].diagonal())):
        size = largest(columns * data["c"]) / curvature
    unit = 1.0 if excess(size, _SIZES) == 1 else size
    return rows / unit, columns * unit


def scaled(matrix: Any, rows: Array, columns: Array) -> sp.coo_array:
    """diag(rows)·matrix·diag(columns)."""
    matrix = sp.coo_array(matrix)
    return sp.coo_array((matrix.data * rows[matrix.row] * columns[matrix.col], matrix.coords), matrix.shape)


def _balance(A: sp.coo_array, dims: Any) -> tuple[Array, Array]:
    """Factors for the rows and the columns that bring A's entries near 1, if the user's data is far from it.

    They minimise the sum of the entries' squared logarithms, with one factor for all the rows of a cone.
    """
    sizes = np.abs(A.data)
    data = sizes * (sizes != 1)  # the ones are CVXPY's own
    if excess(largest(data), _ENTRIES) == 1:
        return np.ones(A.shape[0]), np.ones(A.shape[1])
    # The tails of a kernel are small in any units, and must not set them.
    peers = np.minimum(_tops(A.row, data, A.shape[0])[A.row], _tops(A.col, data, A.shape[1])[A.col])
    counted = (sizes == 1) | (sizes > _NEGLIGIBLE * peers)
    lengths = [1] * (dims.zero + dims.nonneg) + list(dims.soc)
    cone = np.repeat(np.arange(len(lengths) + 1), [*lengths, A.shape[0] - sum(lengths)])
    logs, i, j = np.log(sizes[counted]), cone[A.row[counted]], A.col[counted]

    def means(labels: Array, values: Array, count: int) -> Array:
        return np.bincount(labels, values, count) / np.maximum(np.bincount(labels, minlength=count), 1)

    by_column = np.zeros(A.shape[1])
    for _ in range(_SWEEPS):
        by_cone = means(i, logs - by_column[j], len(lengths) + 1)
        by_column = means(j, logs - by_cone[i], A.shape[1])
    return np.exp(-by_cone[cone]), np.exp(-by_column)


def _size(A: sp.coo_array, b: Array, equations: int) -> float:
    """A guess at the solution's size. Equations hold the data, while inequalities may be loose bounds."""
    tops = _tops(A.row, np.abs(A.data), b.size)
    sizes = np.divide(np.abs(b), tops, out=np.zeros(b.size), where=(tops > 0) & np.isfinite(b))
    return float(sizes[:equations].max(initial=0) or sizes.max(initial=0))


def _tops(labels: Array, sizes: Array, count: int) -> Array:
    """The largest size with each label."""
    tops = np.zeros(count)
    np.maximum.at(tops, labels, sizes)
    return tops


def excess(value: float, limits: tuple[float, float]) -> float:
    """What to divide `value` by to bring it within the limits."""
    return value / min(max(value, limits[0]), limits[1]) if 0 < value < np.inf else 1.0
