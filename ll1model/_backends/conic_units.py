"""Hand Clarabel a cone program in units where its tolerances, which are partly absolute, mean something."""

from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import numpy as np
import scipy.sparse as sp

from .._arrays import Array

# The solution, the typical cost and the matrix are brought into these ranges. Inside them nothing changes.
_SIZES = (0.1, 1e3)
_COSTS = (0.1, 1e6)
_ENTRIES = (1e-4, 1e4)  # as far as Clarabel's own equilibration goes
_SWEEPS = 30


def solve_rescaled(problem: cp.Problem, *, verbose: bool = False, **settings: Any) -> None:
    """`problem.solve` by Clarabel, on min ½xᵀPx + cᵀx with b − Ax in a cone, after a change of units."""
    compiling = {name: settings.pop(name) for name in ("ignore_dpp", "canon_backend") if name in settings}
    data, chain, inverse = problem.get_problem_data(cp.CLARABEL, solver_opts={}, **compiling)
    A, dims = sp.coo_array(data["A"]), data["dims"]
    rows, columns = _balance(A, dims)
    A.data = A.data * rows[A.row] * columns[A.col]
    unit = _excess(_size(A, rows * data["b"], dims.zero), _SIZES)
    rows, columns = rows / unit, columns * unit

    costs = columns * np.abs(data["c"])
    if "P" in data and not costs.any():
        costs = columns**2 * np.abs(data["P"].diagonal())
    worth = _excess(float(np.median(costs[costs > 0])) if costs.any() else 0.0, _COSTS)

    scaled = data | {"A": A.tocsc(), "b": rows * data["b"], "c": columns * data["c"] / worth}
    if "P" in data:
        P = scaled["P"] = sp.coo_array(data["P"])
        P.data = P.data * columns[P.row] * columns[P.col] / worth
    raw = chain.solve_via_data(problem, scaled, False, verbose, settings)
    solution = SimpleNamespace(
        x=columns * np.array(raw.x),
        z=worth * rows * np.array(raw.z),
        obj_val=worth * raw.obj_val,
        **{name: getattr(raw, name) for name in ("status", "solve_time", "iterations")},
    )
    problem.unpack_results(solution, chain, inverse)


def _balance(A: sp.coo_array, dims: Any) -> tuple[Array, Array]:
    """Factors for the rows and the columns that bring A's entries near 1, if the user's data is far from it.

    They minimise the sum of the entries' squared logarithms, with one factor for all the rows of a cone.
    """
    sizes = np.abs(A.data)
    data = sizes[(sizes != 0) & (sizes != 1)]  # the ones are CVXPY's own
    if _excess(data.max(initial=0), _ENTRIES) == 1:
        return np.ones(A.shape[0]), np.ones(A.shape[1])
    lengths = [1] * (dims.zero + dims.nonneg) + list(dims.soc)
    cone = np.repeat(np.arange(len(lengths) + 1), [*lengths, A.shape[0] - sum(lengths)])
    logs, i, j = np.log(sizes[sizes > 0]), cone[A.row[sizes > 0]], A.col[sizes > 0]

    def means(labels: Array, values: Array, count: int) -> Array:
        return np.bincount(labels, values, count) / np.maximum(np.bincount(labels, minlength=count), 1)

    by_column = np.zeros(A.shape[1])
    for _ in range(_SWEEPS):
        by_cone = means(i, logs - by_column[j], len(lengths) + 1)
        by_column = means(j, logs - by_cone[i], A.shape[1])
    return np.exp(-by_cone[cone]), np.exp(-by_column)


def _size(A: sp.coo_array, b: Array, equations: int) -> float:
    """A guess at the solution's size. Equations hold the data, while inequalities may be loose bounds."""
    tops = np.zeros(b.size)
    np.maximum.at(tops, A.row, np.abs(A.data))
    sizes = np.divide(np.abs(b), tops, out=np.zeros(b.size), where=(tops > 0) & np.isfinite(b))
    return float(sizes[:equations].max(initial=0) or sizes.max(initial=0))


def _excess(value: float, limits: tuple[float, float]) -> float:
    """What to divide `value` by to bring it within the limits."""
    return value / min(max(value, limits[0]), limits[1]) if 0 < value < np.inf else 1.0
