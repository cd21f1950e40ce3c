"""The weight step as a conic program: min over u in U of ⟨u, s⟩ + g(u), with s = |x|/α."""

from collections.abc import Callable

import cvxpy as cp
import numpy as np

from .._arrays import Array
from .._penalties import G1, G2, L1, MCP, SCAD, Binary, CappedL1, LogSum, Lp, Penalty, TransformedL1, Trimmed

_CUT_SPACING = 1e-6
_SOLVER_ERROR = 1e-9  # a weight this close to an end of U, relative, is at that end


class WeightProgram:
    """One CVXPY problem for a penalty and a length. `load` sets its parameters, and `read` returns u.

    Its variable is w = u/unit, with each entry's unit chosen to keep w near 1: the solver's tolerance is
    absolute, while the weights of one vector can span twenty decades.
    """

    def __init__(self, penalty: Penalty, n: int) -> None:
        self._penalty, self._w, self._s = penalty, cp.Variable(n, nonneg=True), cp.Parameter(n)
        self._unit: Array | float = 1.0
        self.load: Callable[[Array], None]
        cost, constraints = self._conic() or self._cutting_planes()
        self.problem = cp.Problem(cp.Minimize(cost), constraints)

    def _conic(self) -> tuple[cp.Expression, list[cp.Constraint]] | None:
        """The cost in w, up to a positive factor for each entry, for the g that CVXPY can state."""
        penalty, w, s = self._penalty, self._w, self._s
        if type(penalty) is L1:
            self._linear(1.0, lambda t: np.minimum(t, 1))
            return s @ w, [w == 1]
        if type(penalty) is Trimmed:  # only the order of the entries matters
            self._linear(1.0, lambda t: np.argsort(np.argsort(-t, kind="stable")[::-1]) / len(t))
            return s @ w, [w <= 1, cp.sum(w) == w.size - penalty.k]
        if type(penalty) is G1 or type(penalty) is Binary or type(penalty) is CappedL1:
            # g is linear, or has the linear convex envelope −u/2, which has the same minimum.
            fall = penalty.g(0) - penalty.g(1)
            self._linear(1.0, lambda t: np.minimum(t / fall, 2) - 1 - _SOLVER_ERROR)  # a tie goes to 1
            return s @ w, [w <= 1]
        if type(penalty) is G2:
            self._linear(1.0, lambda t: np.minimum(t, 2))
            return s @ w + cp.sum_squares(w) / 2 - cp.sum(w), []
        if type(penalty) is MCP:
            self._linear(penalty.a, lambda t: np.minimum(t / (penalty.a * penalty.b), 2))
            return s @ w + cp.sum_squares(w - 1) / 2, []
        if type(penalty) is SCAD:
            a, b = penalty.a, penalty.b
            self._linear(a, lambda t: np.clip((t / a - b) / (b - 1), -2, 1))
            return s @ w + cp.sum_squares(w) / 2, [w <= 1]
        if type(penalty) is LogSum:
            self._homogeneous(lambda t: t + penalty.a, 1.0, -1)
            return s @ w - cp.sum(cp.log(w)), []
        if type(penalty) is TransformedL1:
            self._homogeneous(lambda t: t + penalty.a, penalty.a * (penalty.a + 1), -2)
            return s @ w - 2 * cp.sum(cp.sqrt(w)), []
        if type(penalty) is Lp:
            p, g = penalty.p, cp.Variable(w.size)  # g ≥ w^(p/(p − 1)) is a power cone
            self._homogeneous(lambda t: t, p, p - 1)
            return p * s @ w + (1 - p) * cp.sum(g), [cp.PowCone3D(w, g, np.ones(w.size), p)]
        return None

    def _linear(self, unit: float, coefficient: Callable[[Array], Array]) -> None:
        """u = unit·w. The coefficient of w is capped where w is at an end of U anyway."""

        def load(t: Array) -> None:
            self._unit, self._s.value = unit, coefficient(t)

        self.load = load

    def _homogeneous(self, shifted: Callable[[Array], Array], factor: float, degree: float) -> None:
        """For a g that is homogeneous but for a linear term, a power of two in s moves into the unit of u."""

        def load(t: Array) -> None:
            self._s.value, exponent = np.frexp(np.minimum(shifted(t), 1e300))
            self._unit = factor * np.exp2(degree * exponent)

        self.load = load

    def _cutting_planes(self) -> tuple[cp.Expression, list[cp.Constraint]]:
        """Any lift is the upper envelope of the lines g(u) ≥ J(τ) − u·τ. Those at τ = s ± h decide the minimum.

        With them alone it is a linear program, whose u lies between J′(s + h) and J′(s − h). Each line is
        measured from J(s) − u·s, in units of h.
        """
        penalty, w = self._penalty, self._w
        excess = cp.Variable(w.size)
        chords = [cp.Parameter(w.size), cp.Parameter(w.size)]  # of J, to the right and to the left of s

        def load(t: Array) -> None:
            t = np.minimum(t, 1e300)
            h = _CUT_SPACING * (t if penalty._steep else t + penalty._knee)
            J = penalty._J(t)
            right = (penalty._J(t + h) - J) / h
            # Left of 0 the envelope is bounded by the end of U instead.
            left = np.where(t >= h, (J - penalty._J(np.maximum(t - h, 0))) / h, penalty._top_weight)
            self._unit = np.exp2(np.frexp(left)[1]) if penalty._steep else penalty._top_weight or 1.0
            chords[0].value, chords[1].value = right / self._unit, left / self._unit

        self.load = load
        return cp.sum(excess), [excess >= chords[0] - w, excess >= w - chords[1]]

    def read(self) -> Array:
        w, penalty = self._w.value, self._penalty
        if type(penalty) in (G1, Binary, CappedL1, Trimmed, L1):  # the solution is a vertex
            return (w >= 0.5).astype(float)
        return np.clip(self._unit * np.where(w > _SOLVER_ERROR, w, 0), *penalty.U)
