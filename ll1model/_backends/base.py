"""What the algorithms ask of a backend."""

from abc import ABC, abstractmethod
from dataclasses import replace
from typing import ClassVar

import numpy as np

from .._arrays import Array, norm
from .._clock import Clock
from .._errors import InfeasibleError, StepFailed
from .._penalties import Penalty
from .._problem import NEAR_FIT, Problem
from .scaled import ScaledProblem

_NOISE_PLAY = 2  # `noise` is an estimate, so a fit that misses its radius by less than this factor is allowed


class Backend(ABC):
    """Solves one problem's convex subproblems. All of them take and return x in the user's units."""

    name: ClassVar[str]

    def __init__(self, problem: Problem, clock: Clock) -> None:
        self.problem, self.clock = problem, clock
        self._scaled: ScaledProblem | None = None
        self._checked = False

    @abstractmethod
    def weights(self, penalty: Penalty, t: Array, alpha: float) -> Array:
        """argmin over u in U of ⟨u, t⟩ + α·g(u)."""

    @abstractmethod
    def weighted_l1(self, u: Array, x: Array, beta: float = 0.0) -> Array:
        """argmin ⟨u, |z|⟩ + ψ(z) + (β/2)‖z − x‖² under all the constraints, with exact zeros."""

    @abstractmethod
    def shrink(self, z: Array, thresholds: Array) -> Array:
        """argmin ⟨thresholds, |x|⟩ + ½‖x − z‖² within the bounds."""

    @abstractmethod
    def proximal(self, z: Array, rho: float) -> Array:
        """argmin ψ(y) + (ρ/2)‖y − z‖² under all the constraints but the bounds."""

    @abstractmethod
    def closest(self, support: Array | None = None) -> Array | None:
        """argmin ‖Ax − b‖ under the constraints, with x zero off `support`; None if no such x meets them."""

    def allows(self, x: Array) -> bool:
        """Whether x is known to meet `constraints`."""
        return True

    @property
    def unfinished(self) -> Array | None:
        """How far a weighted-ℓ1 step had come when it was cut short."""
        return None

    @property
    def boxed(self) -> Problem:
        """The problem with only those constraints that are bounds or a sum."""
        return self.problem

    @property
    def scaled(self) -> ScaledProblem:
        """The problem in units near 1."""
        if self._scaled is None:
            self.check_feasible()
            self._scaled = ScaledProblem.of(self.problem, self.clock, entries=self.name == "cvxpy")
        return self._scaled

    def check_feasible(self) -> None:
        """Raise `InfeasibleError` unless some x is feasible. It costs a solve, so it waits until it is needed."""
        if not self._checked:
            self.problem, self._checked = self._feasible(), True

    def _feasible(self) -> Problem:
        """The problem, eased if only rounding or a low estimate of the noise stands in the way."""
        problem, system = self.problem, self.problem.system
        if problem.gamma is not None and problem.constraints is None:
            return problem
        if problem.constrained:
            try:
                x = self.closest()
            except StepFailed:  # nothing was learned, and the steps themselves may do better
                return problem
            if x is None:
                raise InfeasibleError("the constraints contradict each other: no x meets them, whatever b is")
        elif system.rows(self.clock).out_of_range(problem.target, self.clock):
            x = system.rows(self.clock).least_norm(problem.target, 0, self.clock) / system.units
        else:
            return problem
        least = problem.residual(x)
        if problem.gamma is not None or least < problem.epsilon * (1 - 1e-6):
            return problem
        if problem.exact and least <= max(NEAR_FIT, 4 * problem.precision) * self._reach(x):
            return problem if least <= 1e-9 * self._reach(x) else replace(problem, b=problem.A @ x)
        if problem.noise is not None and least <= _NOISE_PLAY * problem.epsilon:
            return replace(problem, epsilon=1.02 * least)
        if least <= problem.epsilon * (1 + 1e-7):
            return replace(problem, epsilon=least * (1 + 1e-7))
        raise InfeasibleError(self._why_infeasible(least))

    def _reach(self, x: Array) -> float:
        """The size against which a residual is small."""
        return norm(self.problem.b) or max(norm(self.problem.A.column_norms * x), self.problem.scale)

    def _why_infeasible(self, least: float) -> str:
        problem = self.problem
        where = " within the constraints" if problem.constrained else ""
        sigma = least / np.sqrt(len(problem.b))
        if problem.exact:
            return (
                f"Ax = b has no solution{where}: the least ‖Ax − b‖ is {least:.3g}. If b is noisy, pass noise= "
                f"(its deviation per entry, at least {sigma:.2g} here), or epsilon= or gamma="
            )
        if problem.noise is not None:
            return (
                f"no x{where} fits b to noise={problem.noise:g}: the least ‖Ax − b‖ is {least:.3g}, which is "
                f"{sigma:.2g} per entry. Raise noise, or pass gamma= instead"
            )
        return f"no x{where} has ‖Ax − b‖ ≤ epsilon = {problem.epsilon:g}: the least is {least:.6g}"
