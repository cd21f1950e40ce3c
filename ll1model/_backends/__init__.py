"""The same few convex subproblems, solved two ways."""

from .._clock import Clock
from .._problem import Problem
from .base import Backend
from .numpy import NumpyBackend

__all__ = ["Backend", "NumpyBackend", "backend_for"]


def backend_for(problem: Problem, name: str, solver: str | None, clock: Clock) -> Backend:
    if name == "numpy":
        return NumpyBackend(problem, clock)
    from .cvxpy import CvxpyBackend  # loads CVXPY

    return CvxpyBackend(problem, clock, solver)
