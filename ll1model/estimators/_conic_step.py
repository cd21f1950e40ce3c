"""DCA's convex step under a user's constraints: min ‖b − Av‖²/2 + ⟨u, |v|⟩, through CVXPY."""

from contextlib import suppress
from typing import Any

import cvxpy as cp
import numpy as np

from .._arrays import Array, largest, norm
from .._backends.conic import solve_accurately
from .._errors import InfeasibleError, StepFailed
from ._design import Design
from ._settings import Settings

_HELD = 1e-9  # a violation this small is the conic solver's own
_NO_WORSE = 1e-10


class ConicStep:
    """The model is built once, in z = v/`unit`, which has a norm near 1."""

    def __init__(self, design: Design, settings: Settings) -> None:
        self._design, self._settings = design, settings
        self.unit = max(1.0, norm(self._least_feasible()))
        self._z = z = cp.Variable(design.n_features)
        self._u = cp.Parameter(design.n_features, nonneg=True)
        self._constraints = self._constraints_on(
            cp.multiply(design.coefficients(np.full(z.size, self.unit)), z)
        )
        objective = cp.Minimize(self._loss() + self._u @ (z if settings.positive else cp.abs(z)))
        self._problem = cp.Problem(objective, self._constraints)

    def solve(self, u: Array) -> Array:
        self._u.value = u / self.unit
        if (status := solve_accurately(self._problem)) != cp.OPTIMAL:
            raise StepFailed(f"a convex step was reported {status}. Rescaling X or y may help.")
        return self._z.value * self.unit

    def solve_with_zeros(self, u: Array) -> Array:
        """The same with exact zeros: the smallest entries are fixed at 0, as many as cost nothing."""
        v = self.solve(u)
        allowed = max(_HELD, 10 * self.violation(v))
        highest = (value := self._problem.objective.value) + _NO_WORSE * (1 + abs(value))

        def will_do(rounded: Array) -> bool:
            return self.violation(rounded) <= allowed and self._problem.objective.value <= highest

        # An entry that hardly changes the fit can still matter to a constraint.
        z, w = np.abs(v) / self.unit, np.abs(self._design.coefficients(v))
        small = z < 1e-6
        for zeros in (small, small & (w <= 1e-4 * largest(w)), small & (w < 1e-7), small & (w < 1e-9)):
            if will_do(rounded := np.where(zeros, 0, v)):
                return rounded
            fixed = cp.Problem(self._problem.objective, [*self._constraints, self._z[zeros] == 0])
            with suppress(StepFailed):
                solved = solve_accurately(fixed, ignore_dpp=True) == cp.OPTIMAL
                if solved and will_do(rounded := np.where(zeros, 0, self._z.value * self.unit)):
                    return rounded
        return self.solve(u)

    def violation(self, v: Array) -> float:
        """The most by which v breaks a constraint, with any other variables as the last solve left them."""
        self._z.value = v / self.unit
        if any(variable.value is None for variable in self._problem.variables()):
            return np.inf
        with np.errstate(all="ignore"):
            # Outside an atom's domain its value is NaN, or says nothing.
            sides = [side for constraint in self._constraints for side in constraint.args]
            conditions = self._constraints + [condition for side in sides for condition in side.domain]
            worst = np.max([np.max(condition.violation(), initial=0) for condition in conditions], initial=0)
        return np.inf if np.isnan(worst) else float(worst)

    def _loss(self) -> Any:
        design, z = self._design, self._z
        b, everything = design.b / self.unit, np.arange(design.n_features)
        stored = design.columns.nnz if design.is_sparse else design.columns.size
        if design.n_features**2 <= stored:
            gram = design.inner_products(everything, everything)
            return cp.quad_form(z, cp.psd_wrap((gram + gram.T) / 4)) - (design.columns @ b) @ z + b @ b / 2
        residual = design.columns.T @ z - b
        if design.offsets.any():  # a free intercept centres the columns, and keeps them sparse
            residual = residual + cp.Variable() * design.root
        return cp.sum_squares(residual) / 2

    def _least_feasible(self) -> Array:
        """A short v that meets the constraints. It is sought in their units, where infeasibility is clear."""
        w, norms = cp.Variable(self._design.n_features), self._design.norms
        length = cp.norm(cp.multiply(norms / largest(norms), w))
        if solve_accurately(cp.Problem(cp.Minimize(length), self._constraints_on(w))) != cp.OPTIMAL:
            raise InfeasibleError(
                "no coefficients meet the constraints" + " and w ≥ 0" * self._settings.positive
            )
        return self._design.standardised(np.where(np.abs(w.value) > 1e-7, w.value, 0))

    def _constraints_on(self, w: Any) -> list[Any]:
        assert self._settings.constraints is not None
        return checked_constraints(self._settings.constraints, w) + [w >= 0] * self._settings.positive


def checked_constraints(function: Any, w: Any) -> list[Any]:
    stated = function(w)
    constraints = list(stated) if isinstance(stated, list | tuple) else [stated]
    for constraint in constraints:
        if not isinstance(constraint, cp.Constraint):
            raise TypeError(f"constraints must return a list of CVXPY constraints, not {constraint!r}")
        if not constraint.is_dcp():
            raise ValueError(f"constraints must be convex by CVXPY's rules, and this is not: {constraint}")
    return constraints
