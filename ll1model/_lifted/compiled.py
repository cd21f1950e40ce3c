"""The fast way to a convex step: compile it once, then change only its costs and call Clarabel."""

from types import SimpleNamespace
from typing import Any

import cvxpy as cp
import numpy as np

from .._arrays import Array
from .block import Block
from .units import excess, scaled, units

# A first step whose typical cost is outside its range is rescaled. Later costs may rise further,
# as the weights of a steep penalty's zeros do.
_FIRST_COSTS = (0.1, 1e3)
_COSTS = (0.1, 1e6)
_FAILURES = ("InsufficientProgress", "NumericalError", "MaxIterations")
_QDLDL_LIMIT = 1_000_000  # nonzeros up to which it is the faster factorisation, on dense data by 2 or 3 times


class CompiledStep:
    """`problem` as min ½xᵀPx + cᵀx with b − Ax in a cone, where each block's weights are entries of c."""

    def __init__(self, problem: cp.Problem, blocks: list[Block], canon_backend: str | None) -> None:
        self._problem, self._blocks = problem, blocks
        # CVXPY keeps Clarabel's set-up in the problem, where a retry in other units would replace it.
        self._twin = cp.Problem(problem.objective, problem.constraints)
        data, self._chain, self._inverse = self._twin.get_problem_data(
            cp.CLARABEL, ignore_dpp=True, canon_backend=canon_backend, solver_opts={}
        )
        A, self._c = data["A"], np.array(data["c"])
        self._rows, self._columns = rows, columns = units(data)
        self._data = data | {"A": scaled(A, rows, columns).tocsc(), "b": rows * data["b"]}
        self._P = scaled(data.get("P", (self._c.size,) * 2), columns, columns).tocsc()
        self._settings = _settings(data["dims"], A.nnz)
        self._warm = False  # whether to keep the last set-up
        # Refining each linear solve is a third of the time, and only curved cones or hard data need it.
        self._refine = data["dims"].zero + data["dims"].nonneg < rows.size
        self._typical = 1.0
        self._first_worth = 0.0
        self.worth = 1.0  # the objective's unit, to which the solver's absolute tolerances apply

        # Reading back x = (0, 1, 2, …) shows where CVXPY has put each block's bound.
        probe = _answer(np.arange(float(self._c.size)), np.zeros(rows.size), 0.0, "Solved")
        places = self._chain.invert(probe, self._inverse).primal_vars
        self._places = [np.ravel(places[block.bound.id]).real.astype(int) for block in blocks]

    def solve(self, *, verbose: bool = False, **settings: Any) -> None:
        """Like `problem.solve`, at the blocks' present weights."""
        for block, place in zip(self._blocks, self._places, strict=True):
            self._c[place] = block.weights.value
        c = self._columns * self._c
        costs = np.abs(c if c.any() else self._P.diagonal())
        typical = float(np.median(costs[costs > 0])) if costs.any() else 1.0
        if not self._first_worth:
            self._first_worth = _natural_worth(typical, np.concatenate([costs, self._P.diagonal()]))
        usual = self._first_worth * excess(typical / self._first_worth, _COSTS)
        # A set-up that is kept keeps its equilibration too, which suits only costs of the same order.
        if not 0.1 <= typical / self._typical <= 10:
            self._warm, self._typical = False, typical

        # Large costs give the few small ones more digits, but make a minimum of 0 hard to confirm.
        for worth in dict.fromkeys([usual, typical]):
            raw = self._call(self._data | {"c": c / worth, "P": self._P / worth}, verbose, settings)
            self._warm = str(raw.status) not in _FAILURES
            if self._warm:
                break
        self.worth = worth
        answer = _answer(self._columns * raw.x, worth * self._rows * raw.z, worth * raw.obj_val, raw.status)
        self._problem.unpack_results(answer, self._chain, self._inverse)

    def _call(self, data: dict[str, Any], verbose: bool, settings: dict[str, Any]) -> Any:
        """Clarabel's own result. After one that is less than solved, it refines its linear solves."""
        settings = settings | self._settings | {"iterative_refinement_enable": self._refine}
        raw = self._chain.solve_via_data(self._twin, data, self._warm, verbose, settings)
        if self._refine or str(raw.status) in ("Solved", "MaxTime"):
            return raw
        self._refine, self._warm = True, False
        return self._call(data, verbose, settings)


def _natural_worth(typical: float, costs: Array) -> float:
    """The objective's unit. Large weights alone must not shrink a loss of ordinary size."""
    if typical > _FIRST_COSTS[1]:
        return max(float(costs[costs > 0].min()), 1.0)
    return typical if typical < _FIRST_COSTS[0] else 1.0


def _settings(dims: Any, nonzeros: int) -> dict[str, Any]:
    # Enough to tell zeros from nonzeros in these units. On exponential and power cones each digit is dear.
    accuracy = 1e-9 if dims.exp or dims.p3d else 1e-10
    settings: dict[str, Any] = dict.fromkeys(("tol_gap_abs", "tol_gap_rel", "tol_feas"), accuracy)
    if not dims.psd and nonzeros <= _QDLDL_LIMIT:
        settings["direct_solve_method"] = "qdldl"
    return settings


def _answer(x: Array, z: Array, objective: float, status: Any) -> SimpleNamespace:
    """What CVXPY reads of Clarabel's own result, which can't be changed."""
    return SimpleNamespace(x=x, z=z, obj_val=objective, status=status, solve_time=0.0, iterations=0)
