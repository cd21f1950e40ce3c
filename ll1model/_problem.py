"""One checked problem: the data, the data term and the constraints."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ._arrays import Array, largest, norm
from ._linalg.matrix import Matrix
from ._linalg.system import System

NEAR_FIT = 1e-6  # a relative residual that counts as Ax = b, though it earns no certificate


@dataclass(frozen=True, eq=False)
class Problem:
    """ψ(x) is (γ/2)‖Ax − b‖² if `gamma` is set, and else demands ‖Ax − b‖ ≤ ε, where ε = 0 is Ax = b."""

    system: System
    b: Array
    precision: float  # the relative rounding of the data
    gamma: float | None = None
    epsilon: float = 0.0
    noise: float | None = None  # the σ that ε stands for, if the user gave that
    bounds: tuple[Array, Array] | None = None
    total: float | None = None
    constraints: Callable[[Any], Any] | None = None
    scale: float = 0.0  # the rough size of the largest entry of z = units·x; 0 has it worked out

    def __post_init__(self) -> None:
        if not self.scale:
            object.__setattr__(self, "scale", self._natural_scale())

    @property
    def A(self) -> Matrix:
        return self.system.A

    @property
    def exact(self) -> bool:
        return self.gamma is None and self.epsilon == 0

    @property
    def constrained(self) -> bool:
        return self.bounds is not None or self.coupled

    @property
    def coupled(self) -> bool:
        """Whether a constraint ties entries of x together."""
        return self.total is not None or self.constraints is not None

    @cached_property
    def target(self) -> Array:
        """The right-hand side in the system's units."""
        return self.system.target(self.b, self.total)

    @cached_property
    def size(self) -> float:
        """The rough size of the largest entry of x."""
        return self.scale / float(np.median(self.system.units))

    def _natural_scale(self) -> float:
        forced = [0.0]
        if self.total is not None:
            forced.append(abs(self.total) * float(self.system.units.min()))
        if self.bounds is not None:
            forced.append(largest(self.system.units * self.clipped(self.zeros())))
        return max(largest(self.system.B.adjoint(self.target)), *forced) or norm(self.target) or 1.0

    def zeros(self) -> Array:
        return np.zeros(self.A.shape[1], self.A.dtype)

    def clipped(self, x: Array) -> Array:
        return x if self.bounds is None else np.minimum(np.maximum(x, self.bounds[0]), self.bounds[1])

    def residual(self, x: Array) -> float:
        return norm(self.A.sparse_product(x) - self.b)

    def misfit(self, z: Array) -> float:
        """The residual in the system's units."""
        return norm(self.system.B.sparse_product(z) - self.target)

    def misfit_cost(self, residual: float) -> float:
        """ψ at a feasible point with this residual."""
        return 0.0 if self.gamma is None else self.gamma / 2 * residual**2

    def rounding(self, z: Array) -> float:
        """The largest ‖Bz − target‖ that rounding explains."""
        return max(2 * self.precision, 2e-13) * max(norm(z), norm(self.target))

    def within_bounds(self, x: Array) -> bool:
        """Whether clipping x would change it by no more than a solver's error."""
        if self.bounds is None:
            return True
        units = self.system.units
        return largest(units * (self.clipped(x) - x)) <= max(1e-9, 4 * self.precision) * largest(units * x)

    def sums_up(self, x: Array) -> bool:
        return self.total is None or abs(x.sum() - self.total) <= 1e-10 * np.abs(x).sum()


def noise_radius(sigma: float, m: int) -> float:
    """The ε that holds noise of deviation σ 19 times in 20 or more: ‖noise‖²/σ² has mean m and variance 2m."""
    return sigma * float(np.sqrt(m + 2 * np.sqrt(2 * m)))
