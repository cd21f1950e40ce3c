"""Check the data term and the constraints, and make one problem for each right-hand side."""

from typing import Any

import numpy as np

from .._arrays import Array, number, numeric
from .._errors import InfeasibleError
from .._linalg.system import System
from .._problem import Problem, noise_radius
from .data import checked_data, precision_of


def checked_problems(
    A: Any,
    b: Any,
    backend: str,
    *,
    noise: Any,
    epsilon: Any,
    gamma: Any,
    constraints: Any,
    bounds: Any,
    total: Any,
) -> list[Problem]:
    """They share one `System`, and so its factorisations."""
    terms = {"noise": noise, "epsilon": epsilon, "gamma": gamma}
    if len(given := [name for name, value in terms.items() if value is not None]) > 1:
        raise ValueError(f"give at most one of noise, epsilon and gamma, not {' and '.join(given)}")
    if constraints is not None and not callable(constraints):
        raise TypeError("constraints must be a function of x, such as lambda x: [x >= 0, cp.sum(x) == 1]")
    matrix, sides = checked_data(A, b, backend)
    m, n = matrix.shape

    gamma = None if gamma is None else number("gamma", gamma, above=0)
    noise = None if noise is None else number("noise", noise, at_least=0) or None
    epsilon = (
        noise_radius(noise, m) if noise else number("epsilon", 0 if epsilon is None else epsilon, at_least=0)
    )
    total = None if total is None else number("total", total)
    bounds = None if bounds is None else _checked_bounds(bounds, n)
    if matrix.dtype.kind == "c" and (bounds is not None or total is not None):
        raise ValueError("bounds and total need real A and b. For complex x, state them in constraints=")
    if bounds is not None and total is not None:
        least, most = bounds[0].sum(), bounds[1].sum()
        if not least - 1e-12 * abs(total) <= total <= most + 1e-12 * abs(total):
            raise InfeasibleError(
                f"total = {total:g} is out of reach: bounds allow sums from {least:g} to {most:g}"
            )

    rounding = precision_of(A)
    system = System(matrix, rounding, exact=gamma is None and not epsilon, summed=total is not None)
    shared = max(rounding, precision_of(b)), gamma, epsilon, noise, bounds, total, constraints
    return [Problem(system, side, *shared) for side in ([sides] if sides.ndim == 1 else sides.T.copy())]


def _checked_bounds(bounds: Any, n: int) -> tuple[Array, Array] | None:
    if hasattr(bounds, "lb") and hasattr(bounds, "ub"):  # scipy.optimize.Bounds
        bounds = np.squeeze(bounds.lb), np.squeeze(bounds.ub)
    if isinstance(bounds, str) or not hasattr(bounds, "__len__") or len(bounds) != 2:
        raise TypeError("bounds must be a pair (lo, hi), each a number, a vector or None")
    low, high = _side(bounds[0], -np.inf, n), _side(bounds[1], np.inf, n)
    empty = (low > high) | (low == np.inf) | (high == -np.inf)
    if empty.any():
        at = int(np.argmax(empty))
        raise InfeasibleError(f"bounds leave no room for x[{at}]: lo = {low[at]:g} and hi = {high[at]:g}")
    return (low, high) if np.isfinite(low).any() or np.isfinite(high).any() else None


def _side(side: Any, absent: float, n: int) -> Array:
    if isinstance(side, list | tuple):
        side = [absent if entry is None else entry for entry in side]
    values = numeric("bounds", absent if side is None else side)
    if values.dtype.kind == "c" or np.isnan(values).any():
        raise ValueError("bounds must be real, with no NaN; use None or infinity for no bound")
    if values.shape not in ((), (n,), (n, 1)):
        raise ValueError(
            f"bounds must each be a number or have {n} entries, like x, not shape {values.shape}"
        )
    return np.full(n, values.ravel(), float)
