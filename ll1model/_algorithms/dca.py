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
_SMOOTHING_DECAY = 0.25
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

    `first` replaces the weights of the first step. x need not be feasible. At a fixed α no state has a
    higher objective than the one before it.
    """
    smoothing = 1.0 if model.steep else 0.0
    u, fresh = first, False
    if u is not None:
        x, fresh = model.convex_step(u, x), True

    for current, final in schedule(alpha, scale=model.starting_alpha(x), eta=_ETA):
        objective, residual = model.evaluate(x, current)
        if fresh:
            yield State(x, objective, "dca", residual, u, current, math.inf, final)
            fresh = False
        for _ in count() if final else range(_MAX_INNER):
            previous, u = u, model.weight_step(x, current, smoothing)
            step = x if previous is not None and model.repeats(u, previous) else model.convex_step(u, x)
            value, misfit = model.evaluate(step, current)
            change = model.distance(step, x)
            if previous is None or value <= objective:
                x, objective, residual = step, value, misfit
            else:
                # An exact step can't go up. Smoothing made it do so, or x is at the solver's accuracy.
                change = 0.0
            if previous is None or smoothing > _LEAST_SMOOTHING:
                smoothing *= _SMOOTHING_DECAY if change > _INNER_TOL else _SMOOTHING_DECAY**2
                change = math.inf
            yield State(x, objective, "dca", residual, u, current, change, final)
            if not final and change <= _INNER_TOL:
                break
