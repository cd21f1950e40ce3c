"""The subproblems in NumPy and SciPy: closed forms, one factorisation, and Newton's method for weighted ℓ1."""

import numpy as np

from .._arrays import Array, norm
from .._clock import Clock
from .._linalg.least_squares import bounded_fit, fit
from .._penalties import Penalty
from .._problem import Problem
from .base import Backend
from .newton import NewtonSolver
from .newton_step import shrink
from .scaled import ScaledProblem

_SUM_WEIGHT = 1e5  # of the sum as one more row of a fit, which then holds to about 1e-10
_MOST_BOUNDED = 2**24  # m·k·min(m, k), up to which an active-set fit beats Newton's method


class NumpyBackend(Backend):
    name = "numpy"

    def __init__(self, problem: Problem, clock: Clock) -> None:
        super().__init__(problem, clock)
        self._newton: NewtonSolver | None = None

    def weights(self, penalty: Penalty, t: Array, alpha: float) -> Array:
        return penalty._weights(t, alpha)

    def weighted_l1(self, u: Array, x: Array, beta: float = 0.0) -> Array:
        scaled = self.scaled
        newton = self._newton = self._newton or NewtonSolver(scaled, self.clock)

        def solve(weights: Array, level: float, start: Array) -> Array:
            stiffness = beta * scaled.unit**2 / level if beta else 0.0
            return newton.solve(weights, level, start, stiffness, x / scaled.unit)

        return self._summed(self.problem.clipped(scaled.minimise(solve, u, x)))

    @property
    def unfinished(self) -> Array | None:
        if self._newton is None or self._newton.latest is None:
            return None
        return self.problem.clipped(self._newton.latest * self.scaled.unit)

    def shrink(self, z: Array, thresholds: Array) -> Array:
        return self.problem.clipped(shrink(z, thresholds))

    def proximal(self, z: Array, rho: float) -> Array:
        problem, rows = self.problem, self.problem.system.given_rows(self.clock)
        if problem.total is not None:  # the rows are centred, so the step below keeps the sum
            z = z + (problem.total - z.sum()) / len(z)
        residual = problem.A @ z - problem.b
        if not problem.epsilon:
            return z - rows.least_norm(residual, rho / problem.gamma if problem.gamma else 0, self.clock)
        return (
            z
            if norm(residual) <= problem.epsilon
            else z - rows.into_ball(residual, problem.epsilon, self.clock)
        )

    def closest(self, support: Array | None = None) -> Array | None:
        problem, system = self.problem, self.problem.system
        n = problem.A.shape[1]
        support = np.arange(n) if support is None else support
        x = problem.zeros()
        if problem.bounds is None and problem.total is None:
            x[support] = fit(system.B, problem.target, support, self.clock) / system.units[support]
            return x
        low, high = problem.bounds or (np.full(n, -np.inf), np.full(n, np.inf))
        if np.count_nonzero(problem.clipped(x)[support]) < np.count_nonzero(problem.clipped(x)):
            return None
        low, high = low[support], high[support]
        if problem.total is not None:
            play = 1e-12 * abs(problem.total)
            if not low.sum() - play <= problem.total <= high.sum() + play:
                return None
        if len(support):
            m, k = len(problem.b), len(support)
            small = system.B.affords(k) and m * k * min(m, k) <= _MOST_BOUNDED
            small &= k <= 256 or bool(np.isfinite(low).all() and np.isinf(high).all())
            x[support] = (self._active_set_fit if small else self._newton_fit)(support, low, high)
        return self._summed(problem.clipped(x))

    def _active_set_fit(self, support: Array, low: Array, high: Array) -> Array:
        problem, system = self.problem, self.problem.system
        m, unit = len(problem.b), problem.scale / system.units[support]
        columns, c = system.B.columns(support)[:m], problem.target[:m] / problem.scale
        if problem.total is not None:
            weight = _SUM_WEIGHT / unit.max()
            columns, c = np.vstack([columns, weight * unit]), np.append(c, weight * problem.total)
        return unit * bounded_fit(columns, c, low / unit, high / unit)

    def _newton_fit(self, support: Array, low: Array, high: Array) -> Array:
        problem, system = self.problem, self.problem.system
        unit, c = problem.scale / system.units[support], problem.target / problem.scale
        total = None if problem.total is None else (unit / norm(unit), problem.total / norm(unit))
        B = system.B if len(support) == system.B.shape[1] else system.B.select(support)
        fitting = ScaledProblem(B, c, 0.0, 1e3, unit, (low / unit, high / unit), total)
        zeros = np.zeros(len(support))
        return unit * NewtonSolver(fitting, self.clock).solve(zeros, 1.0, zeros)

    def _summed(self, x: Array) -> Array:
        """x with what its sum lacks shared among the nonzeros that are free to move."""
        problem = self.problem
        if problem.total is None:
            return x
        free = x != 0
        if problem.bounds is not None:
            free &= (problem.bounds[0] < x) & (x < problem.bounds[1])
        if free.any():
            shares = np.abs(x[free]) / problem.system.units[free]  # most to those that disturb Ax least
            x[free] += (problem.total - x.sum()) * shares / shares.sum()
        return problem.clipped(x)
