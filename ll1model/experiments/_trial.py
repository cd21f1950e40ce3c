"""One solver on one instance, as a worker runs it."""

import math
import time
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Any

import numpy as np
from scipy import linalg
from threadpoolctl import threadpool_limits

from .. import __version__
from .._arrays import Array, finite, norm
from .._errors import ConvergenceWarning, StepFailed
from .._result import Result, Status
from ._identity import describe, instance_seed, problem_key, problem_settings
from ._problems import Family, Instance
from ._records import Record

Solver = Callable[..., Any]


@dataclass(frozen=True)
class Cell:
    """A solver and a problem, each with what a record says of it."""

    problem: Family
    solver: Solver
    name: str
    problem_settings: dict[str, Any]
    settings: str

    @classmethod
    def of(cls, problem: Family, name: str, solver: Solver) -> "Cell":
        return cls(problem, solver, name, problem_settings(problem), describe(solver))

    @property
    def key(self) -> tuple[str, str]:
        return problem_key(self.problem_settings), self.name


def run_trial(cell: Cell, seed: int, trial: int) -> Record:
    seed = instance_seed(cell.problem_settings, seed, trial)
    with steady():
        instance = cell.problem.draw(seed)
        if not isinstance(instance, Instance):
            raise TypeError(f"draw must return an Instance, not {type(instance).__name__}")
        truth, oracle = finite("the instance's x", instance.x), _oracle_error(instance)
        # Copies, since a problem may share one matrix among its instances, and a solver may write to it.
        A, b = (np.array(part) if isinstance(part, np.ndarray) else part for part in (instance.A, instance.b))
        error, failure = math.inf, None
        start, cpu_start = time.perf_counter(), time.thread_time()
        try:
            answer = cell.solver(A, b, noise=instance.noise) if instance.noise else cell.solver(A, b)
            error = norm(_signal(answer, truth.shape) - truth)
        except Exception as fault:
            failure = f"{type(fault).__name__}: {fault}"
        seconds, cpu_seconds = time.perf_counter() - start, time.thread_time() - cpu_start
    return Record(
        cell.problem_settings, cell.name, trial, seed, error, norm(truth), oracle,
        seconds, cpu_seconds, failure, cell.settings, __version__,
    )  # fmt: skip


def _signal(answer: Any, shape: tuple[int, ...]) -> Array:
    if isinstance(answer, Result) and answer.status is Status.SOLVER_ERROR:
        raise StepFailed(answer.message)
    x = finite("the answer", getattr(answer, "x", answer))
    if x.shape not in (shape, (*shape, 1)):
        raise ValueError(f"the answer must have shape {shape}, not {x.shape}")
    return x.reshape(shape)


def _oracle_error(instance: Instance) -> float | None:
    x = np.asarray(instance.x)
    if not instance.noise or not isinstance(instance.A, np.ndarray) or x.ndim != 1 or not x.any():
        return None
    fit = linalg.lstsq(instance.A[:, x != 0], np.ravel(instance.b), lapack_driver="gelsy")[0]
    return norm(fit - x[x != 0])


@contextmanager
def steady() -> Iterator[None]:
    """One BLAS thread, as more would round differently, and no warning for each run that meets its limit."""
    with threadpool_limits(1), warnings.catch_warnings(action="ignore", category=ConvergenceWarning):
        yield
