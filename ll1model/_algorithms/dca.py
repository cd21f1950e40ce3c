"""Algorithm 2: the difference-of-convex algorithm."""

import math
from collections.abc import Iterator
from itertools import count
from typing import Protocol

from .._arrays import Array
from .driver import State
from .homotopy import Homotopy, schedule

TOL = 1e-7
PATIENCE = 2000
_ETA = 0.15
_MAX_INNER = 3
_INNER_TOL = 1e-3
_SMOOTHING_DECAY = 0.4
_LEAST_SMOOTHING = 1e-12


class Model(Protocol):
    """A lifted objective, and its two convex subproblems."""

    @property
    def steep(self) -> bool:
        """Whether the weight at 0 is infinite."""

    def weight_step(self, x: Array, alpha: float, smoothing: float) -> Array:
        """argmin over u in U of ⟨u, |x| + δ⟩ + α·g(u), where δ is `smoothing` times the scale of x."""

    def convex_step(self, u: Array, x: Array) -> Array:
        """argmin over z of ψ(z) + ⟨u, |z|⟩ + (β/2)‖z − x‖²."""

    def evaluate(self, x: Array, alpha: float) -> tuple[float, float]:
        """The true objective F_α(x) + ψ(x) at a feasible x, and the residual."""

    def distance(self, x: Array, previous: Array) -> float:
        """How far x moved, relative to its size."""

    def starting_alpha(self, x: Array) -> float:
        """The α at which the largest entry of x has about half the weight of a zero."""

    def repeats(self, u: Array, previous: Array) -> bool:
        """Whether the convex step is bound to return its last answer."""


def dca(model: Model, x: Array, alpha: float | Homotopy, *, first: Array | None = None) -> Iterator[State]:
    """Alternate the weight step and the convex step from x, for each α in turn.

    x need not be feasible, and `first` replaces the weights that it gives. At a fixed α no state has a higher
    objective than the one before it.
    """
    smoothing = 1.0 if model.steep else 0.0
    opening, _ = next(schedule(alpha, scale=model.starting_alpha(x), eta=_ETA))
    u = model.weight_step(x, opening, smoothing) if first is None else first
    x = model.convex_step(u, x)

    # The first answer, not the start, shows the scale of x.
    for outer, (current, final) in enumerate(schedule(alpha, scale=model.starting_alpha(x), eta=_ETA)):
        objective, residual = model.evaluate(x, current)
        if outer == 0:
            yield State(x, objective, "dca", residual, u, current, math.inf, final)
        for _ in count() if final else range(_MAX_INNER):
            previous, u = u, model.weight_step(x, current, smoothing)
            step = x if model.repeats(u, previous) else model.convex_step(u, x)
            value, misfit = model.evaluate(step, current)
            if value <= objective:
                x, objective, residual, change = step, value, misfit, model.distance(step, x)
            else:  # an exact step can't go up: smoothing did that, or x is at the solver's accuracy
                change = 0.0
            settled = change <= _INNER_TOL
            if smoothing > _LEAST_SMOOTHING:
                smoothing *= _SMOOTHING_DECAY ** (4 if settled else 1)
                change = math.inf
            yield State(x, objective, "dca", residual, u, current, change, final)
            if settled and not final:
                break
