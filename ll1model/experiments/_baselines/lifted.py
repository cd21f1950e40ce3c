"""The methods that are a lifted penalty under one of the paper's two algorithms."""

import math
import warnings
from dataclasses import dataclass
from typing import Any

from ..._algorithms.homotopy import Homotopy
from ..._arrays import Array
from ..._errors import ConvergenceWarning, StepFailed
from ..._penalties import ERF, L1, Penalty, TransformedL1
from ..._result import Status
from ..._solve import solve
from .base import Baseline


def _answer(A: Array, b: Array, penalty: Penalty, **options: Any) -> Array:
    """An iteration limit is one of a method's settings, so reaching it is no fault. A failed step is."""
    with warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        result = solve(A, b, penalty, **options)
    if result.status is Status.SOLVER_ERROR:
        raise StepFailed(result.message)
    return result.x


@dataclass(frozen=True, kw_only=True)
class BasisPursuit(Baseline):
    """‖x‖₁: basis pursuit, or the lasso under noise."""

    def _solve(self, A: Array, b: Array, noise: float) -> Array:
        return _answer(A, b, L1(), method="dca", gamma=self._gamma(noise))


@dataclass(frozen=True, kw_only=True)
class Transformed(Baseline):
    """Σ (a + 1)|xᵢ|/(a + |xᵢ|), by DCA from 0."""

    a: float = 1.0
    tol: float = 1e-4

    def _solve(self, A: Array, b: Array, noise: float) -> Array:
        return _answer(A, b, TransformedL1(self.a), method="dca", gamma=self._gamma(noise), tol=self.tol)


@dataclass(frozen=True, kw_only=True)
class ErrorFunction(Baseline):
    """Σ ∫₀^|xᵢ| exp(−τ²/σ²) dτ, by reweighted ℓ1 from 0."""

    sigma: float = 1.0
    tol: float = 1e-4

    def _solve(self, A: Array, b: Array, noise: float) -> Array:
        return _answer(A, b, ERF(self.sigma), method="dca", gamma=self._gamma(noise), tol=self.tol)


@dataclass(frozen=True, kw_only=True)
class _Falling(Baseline):
    """α falls from `start` to `floor`, by the share η at each step."""

    penalty: Penalty
    eta: float = 0.01
    start: float
    floor: float

    def __post_init__(self) -> None:
        super().__post_init__()
        self._homotopy()

    def _homotopy(self) -> Homotopy:
        return Homotopy(self.start, self.eta, self.floor)


@dataclass(frozen=True, kw_only=True)
class Admm(_Falling):
    """Algorithm 1 from 0, at a fixed ρ. It takes at most `patience` more steps once α is at its floor.

    The paper lets α fall to 0. A floor far below every entry does the same, and ends the run.
    """

    start: float = 8.0
    floor: float = 1e-4
    rho: float = 16.0
    patience: int = 500

    def _solve(self, A: Array, b: Array, noise: float) -> Array:
        descent = math.ceil(math.log(self.floor / self.start) / math.log1p(-self.eta))
        return _answer(
            A, b, self.penalty, method="admm", gamma=self._gamma(noise),
            alpha=self._homotopy(), rho=self.rho, max_iter=descent + self.patience,
        )  # fmt: skip


@dataclass(frozen=True, kw_only=True)
class Dca(_Falling):
    """Algorithm 2 from 0, with β = 0."""

    eta: float = 0.1

    def _solve(self, A: Array, b: Array, noise: float) -> Array:
        return _answer(A, b, self.penalty, method="dca", gamma=self._gamma(noise), alpha=self._homotopy())
