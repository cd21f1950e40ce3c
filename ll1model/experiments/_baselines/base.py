"""What the baselines share."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, fields
from typing import Any

from numpy.typing import ArrayLike

from ..._arrays import Array, finite, integer, number


@dataclass(frozen=True, kw_only=True)
class Baseline(ABC):
    """Minimises a penalty under Ax = b, or with noise σ plus (γ/2)‖Ax − b‖², where 1/γ = `weight`·σ."""

    weight: float = 1.0

    def __post_init__(self) -> None:
        for field in fields(self):
            value = getattr(self, field.name)
            if field.type is float:
                object.__setattr__(self, field.name, number(field.name, value, above=0))
            elif field.type is int:
                object.__setattr__(self, field.name, integer(field.name, value, at_least=1))

    def __call__(self, A: ArrayLike, b: ArrayLike, noise: float | None = None) -> Array:
        A, b = finite("A", A), finite("b", b)
        if A.ndim != 2 or not A.size or b.shape != A.shape[:1]:
            raise ValueError(f"A must be m×n and b must have m entries, not shapes {A.shape} and {b.shape}")
        if "c" in (A.dtype.kind, b.dtype.kind):
            raise ValueError("the baselines need real A and b; ll1model.solve takes complex data")
        noise = number("noise", noise or 0, at_least=0)
        if not (A.T @ b).any() and (noise or not b.any()):
            return 0 * A[0]
        return self._solve(A, b, noise)

    def _gamma(self, noise: float) -> float | None:
        return 1 / (self.weight * noise) if noise else None

    @abstractmethod
    def _solve(self, A: Any, b: Array, noise: float) -> Array: ...
