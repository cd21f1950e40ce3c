"""The penalty of a typed formula. It holds programs, so it loads and runs without SymPy."""

import keyword
from dataclasses import dataclass, field, fields
from functools import cached_property, lru_cache
from typing import Any

import numpy as np

from .._arrays import Array
from .base import Penalty
from .curves import Curve
from .programs import Program, exact, vectorised

_FORMAT_VERSION = 1


@dataclass(frozen=True, repr=False)
class Typed(Penalty):
    """What `Penalty.from_formula` returns. Two are equal if their formulas are, with the values in."""

    formula: str = field(compare=False)
    assume: str | None = field(compare=False)
    parameters: tuple[tuple[str, float], ...] = field(compare=False)
    _program: Program
    _slopes: tuple[Program, ...] = field(compare=False)  # equal forms of J′
    _J_ends: tuple[float, float] = field(compare=False)  # at 0 and at infinity
    _slope_ends: tuple[float, float] = field(compare=False)
    _last_intercept: float = field(compare=False)  # g at the least weight

    @property
    def U(self) -> tuple[float, float]:
        return self._slope_ends[1], self._slope_ends[0]

    @cached_property
    def _curves(self) -> tuple[Curve, Curve]:
        return _curves(self._program, self._slopes, self._J_ends, self._slope_ends)

    def _J(self, t: Array) -> Array:
        return self._curves[0](np.asarray(t, float))

    def _slope(self, t: Array) -> Array:
        u = self._curves[1](np.asarray(t, float))
        return u.clip(self._slope_ends[1], self._slope_ends[0], out=u)  # rounding may leave U

    def _weights(self, t: Array, alpha: float) -> Array:
        return self._slope(t) if alpha == 1 else super()._weights(t, alpha)

    def _g(self, u: Array) -> Array:
        """J(t) − u·t at the first t whose slope is at most u. Positive doubles are ordered as their bits."""
        low, high = np.full(u.shape, -1), np.full(u.shape, np.float64(1e308).view(np.int64))
        for _ in range(64):
            middle = high - (high - low) // 2
            past = self._slope(middle.view(np.float64)) <= u
            low, high = np.where(past, low, middle), np.where(past, middle, high)
        t = high.view(np.float64)
        return np.where(u <= self.U[0], self._last_intercept, self._J(t) - np.where(t > 0, u, 0) * t)

    def _value(self, t: Array, alpha: float) -> float:
        with np.errstate(over="ignore"):
            scaled = t / alpha
            total = alpha * float(self._J(scaled).sum())
            if total == np.inf and np.isfinite(t).all():  # t/α or J(t/α) overflowed, but α·J(t/α) may not
                program = "Mul", ("number", *float(alpha).as_integer_ratio()), self._program
                return sum(
                    exact(program, size, alpha) if size else alpha * self._J_ends[0] for size in t.tolist()
                )
        return total

    def __repr__(self) -> str:
        words = [repr(self.formula)] + ([f"assume={self.assume!r}"] if self.assume else [])
        words += [f"{name}{'_' * keyword.iskeyword(name)}={value!r}" for name, value in self.parameters]
        return f"Penalty.from_formula({', '.join(words)})"

    def __getstate__(self) -> dict[str, Any]:
        return {"version": _FORMAT_VERSION} | {item.name: getattr(self, item.name) for item in fields(self)}

    def __setstate__(self, state: dict[str, Any]) -> None:
        if state["version"] != _FORMAT_VERSION:
            raise ValueError(
                "this penalty was saved by a newer ll1model: upgrade, or make it again from its formula"
            )
        self.__dict__.update({item.name: state[item.name] for item in fields(self)})


@lru_cache(maxsize=256)
def _curves(
    program: Program,
    slopes: tuple[Program, ...],
    J_ends: tuple[float, float],
    slope_ends: tuple[float, float],
) -> tuple[Curve, Curve]:
    """Kept apart from the penalty, so that its many copies in a grid search are tested once."""
    negligible = 2e-15 * slope_ends[0] if slope_ends[0] < np.inf else 0.0
    slope = Curve(slopes[0], [vectorised(form) for form in slopes], slope_ends, negligible)
    forms = [vectorised(program), lambda t: J_ends[0] + t * slope(t / 2)]  # the midpoint rule serves near 0
    return Curve(program, forms, J_ends, 0.0), slope
