"""The user's `constraints`: checked, and read for the bounds and the sum among them."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property
from typing import Any

import cvxpy as cp
import numpy as np
from scipy import sparse

from .._arrays import Array, largest
from .._linalg.matrix import noise


class Constraints:
    """What the user's function says of x = unit·z. It is called once."""

    def __init__(self, function: Callable[[Any], Any] | None, z: cp.Variable, unit: Array) -> None:
        self._z, self._unit = z, unit
        self.list = [] if function is None else _checked(function(cp.multiply(unit, z)))
        if self.list and not any(self._mentions_x(constraint) for constraint in self.list):
            raise ValueError(
                "constraints must constrain the x that it is given, but none of them mentions it"
            )

    def _mentions_x(self, constraint: cp.Constraint) -> bool:
        return any(variable is self._z for variable in constraint.variables())

    def _only_x(self, constraint: cp.Constraint) -> bool:
        return len(constraint.variables()) == 1 and self._mentions_x(constraint)

    @cached_property
    def balanced(self) -> list[cp.Constraint]:
        """With each affine row that is tiny or huge in z rescaled, since a solver's tolerance is absolute."""
        return [self._balanced(c) if self._is_affine(c) else c for c in self.list]

    def _balanced(self, constraint: cp.Constraint) -> cp.Constraint:
        values = []
        for z in (np.zeros(self._z.size), *noise((3, self._z.size), float)):
            self._z.value = z
            values.append(constraint.expr.value)
        sizes = np.abs(np.array(values[1:]) - values[0]).max(axis=0)
        factors = 1 / np.where((sizes > 0) & ((sizes < 1e-3) | (sizes > 1e6)), sizes, 1)
        if (factors == 1).all():
            return constraint
        rows = cp.multiply(factors, constraint.expr)
        return rows == 0 if isinstance(constraint, cp.constraints.Equality) else rows <= 0

    def _is_affine(self, constraint: cp.Constraint) -> bool:
        kinds = cp.constraints.Inequality, cp.constraints.Equality
        return isinstance(constraint, kinds) and self._only_x(constraint) and constraint.expr.is_affine()

    def hold_at(self, x: Array) -> bool:
        """Whether x meets them all. That can't be told without a solver if they have variables of their own."""
        if not all(self._only_x(constraint) for constraint in self.list):
            return False
        self._z.value = x / self._unit
        try:
            with np.errstate(all="ignore"):
                return all(largest(c.violation()) <= 1e-9 * min(largest(x), 1) for c in self._with_domains)
        except (ValueError, NotImplementedError, cp.SolverError):
            return False

    @cached_property
    def _with_domains(self) -> list[cp.Constraint]:
        """A solver also keeps each atom within its domain."""
        return self.list + [limit for c in self.list for side in c.args for limit in side.domain]

    def box(self) -> tuple[Array, Array, float | None]:
        """The lower bounds, the upper bounds and the sum that the affine constraints state outright."""
        low, high, total = np.full(self._z.size, -np.inf), np.full(self._z.size, np.inf), None
        for constraint in filter(self._is_affine, self.list):
            self._z.value = np.zeros(self._z.size)
            offsets = np.ravel(constraint.expr.value, order="F")
            gradient = constraint.expr.grad[self._z]
            gradient = gradient if sparse.issparse(gradient) else np.reshape(gradient, (self._z.size, -1))
            rows = sparse.csr_array(sparse.csr_array(gradient).T @ sparse.diags_array(1 / self._unit))
            rows.eliminate_zeros()
            counts, equal = np.diff(rows.indptr), isinstance(constraint, cp.constraints.Equality)
            first = rows.indptr[:-1][counts == 1]
            entries, slopes = rows.indices[first], rows.data[first]
            ends = -offsets[counts == 1] / slopes
            np.minimum.at(high, entries[equal | (slopes > 0)], ends[equal | (slopes > 0)])
            np.maximum.at(low, entries[equal | (slopes < 0)], ends[equal | (slopes < 0)])
            for row in np.flatnonzero(equal & (counts == self._z.size)):
                slopes = rows.data[rows.indptr[row] : rows.indptr[row + 1]]
                if np.ptp(slopes) <= 1e-14 * abs(slopes[0]):
                    total = float(-offsets[row] / slopes[0])
        return low, np.maximum(high, low), total


def _checked(stated: Any) -> list[cp.Constraint]:
    if isinstance(stated, cp.Constraint):
        stated = [stated]
    if not isinstance(stated, Iterable) or isinstance(stated, str | cp.Expression):
        raise TypeError(f"constraints must return a list of CVXPY constraints, not {type(stated).__name__}")
    constraints = list(stated)
    for place, constraint in enumerate(constraints):
        if not isinstance(constraint, cp.Constraint):
            raise TypeError(f"constraints must return CVXPY constraints, but item {place} is {constraint!r}")
        named = f"constraints: item {place}, {_short(constraint)},"
        if not constraint.is_dcp():
            raise ValueError(f"{named} is not convex by CVXPY's DCP rules")
        if any(parameter.value is None for parameter in constraint.parameters()):
            raise ValueError(f"{named} has a Parameter with no value")
        if (
            isinstance(constraint, cp.FiniteSet)
            or cp.Problem(cp.Minimize(0), [constraint]).is_mixed_integer()
        ):
            raise ValueError(f"{named} is not convex: it restricts a variable to separate values")
        for constant in constraint.constants():
            values = constant.value.data if sparse.issparse(constant.value) else constant.value
            if np.isnan(values).any():
                raise ValueError(f"{named} contains NaN")
    return constraints


def _short(constraint: cp.Constraint) -> str:
    """The constraint as the user wrote it, with x in place of its scaled variable."""
    return re.sub(r"(\[[^\[\]]*\]|[\d.e+-]+) [@*] x\b", "x", " ".join(str(constraint).split()))[:200]
