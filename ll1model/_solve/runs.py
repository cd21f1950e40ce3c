"""Solve one checked problem by the method asked for."""

from collections.abc import Iterator
from contextlib import suppress
from dataclasses import replace

import numpy as np

from .._algorithms import admm, dca
from .._algorithms.driver import Driver, State
from .._algorithms.homotopy import Homotopy
from .._algorithms.model import LiftedModel
from .._arrays import Array
from .._backends import NumpyBackend, backend_for
from .._clock import Clock
from .._errors import OutOfTime, StepFailed
from .._penalties import L1, Penalty, Trimmed
from .._problem import Problem
from .._result import Result, Status
from .._strategy import Proposal, Search, Verdict
from .finishing import made_feasible, refitted
from .options import Options
from .report import report


def solve_one(
    problem: Problem, x0: Array | None, opening: Proposal | None, options: Options, clock: Clock
) -> Result:
    """`opening` is the default search's first guess, where a batch has made it already."""
    backend = backend_for(problem, options.backend, options.solver, clock)
    if options.penalty is None:
        driver = Driver(options.max_iter, clock, options.callback)
        search = Search(backend, options.effort, options.seed, options.tol)
        state = driver.run(search.states(x0, opening))
        cut_short = driver.status is not Status.CONVERGED and not search.feasible
        verdict = Verdict(None, "No feasible x had been found.") if cut_short else search.verdict
        return report(backend, driver, state, None, "auto", verdict=verdict)

    model = LiftedModel(backend, options.penalty, options.beta)
    if options.method == "admm":
        return report(backend, *_run_admm(model, x0, options), options.penalty, "admm")
    driver, state = _run_dca(model, x0, options)
    if options.method == "auto" and x0 is None and state and driver.status is Status.CONVERGED:
        driver, state = _restarted(model, driver, state, options)
    return report(backend, driver, state, options.penalty, "dca")


def _run_dca(model: LiftedModel, x0: Array | None, options: Options) -> tuple[Driver, State | None]:
    def states() -> Iterator[State]:
        x, first = model.backend.problem.zeros() if x0 is None else x0, None
        if isinstance(model.penalty, Trimmed) and not x.any():  # at 0 its k free entries would be arbitrary
            first = np.ones(len(x))
        elif model.steep and x.any():  # the opening smoothing would forget the start
            first = model.weight_step(x, 1.0 if isinstance(options.alpha, Homotopy) else options.alpha, 1e-6)
        yield from dca.dca(model, x, options.alpha, first=first)

    driver = Driver(options.max_iter, model.backend.clock, options.callback)
    state = driver.run(states(), tol=dca.TOL if options.tol is None else options.tol, patience=dca.PATIENCE)
    if state and driver.status is Status.CONVERGED and model.backend.problem.exact:
        with suppress(OutOfTime):
            state = _moved(model, state, refitted(model.backend, state.x))
    return driver, state


def _restarted(model: LiftedModel, driver: Driver, state: State, options: Options) -> tuple[Driver, State]:
    """Run DCA again from the default search's answer, and keep the run with the lower objective."""
    problem, clock = model.backend.problem, model.backend.clock
    m, n = problem.A.shape
    if isinstance(model.penalty, L1) or not options.effort or (problem.gamma is not None and m >= n):
        return driver, state
    backend = model.backend
    if problem.constraints is None:
        backend = NumpyBackend(_as_counting(problem, model.penalty, state), clock)
    start = Driver(clock=clock).run(Search(backend, options.effort, options.seed, None).states(None, None))
    if start is None or np.array_equal(start.x != 0, state.x != 0):
        return driver, state
    second, other = _run_dca(model, start.x, replace(options, alpha=state.alpha))
    to_beat = state.objective - 1e-9 * abs(state.objective)
    if other and second.status is Status.CONVERGED and other.objective < to_beat:
        return second, other
    return driver, state


def _as_counting(problem: Problem, penalty: Penalty, state: State) -> Problem:
    """The problem with γ rescaled, so that one nonzero costs 1 where a typical one cost F_α."""
    if problem.gamma is None:
        return problem
    size = np.abs(state.x[state.x != 0])
    typical = np.array([np.median(size) if size.size else problem.size])
    if isinstance(penalty, Trimmed):
        return replace(problem, gamma=problem.gamma / float(typical[0]))
    price = penalty._value(typical, state.alpha) - penalty._value(0 * typical, state.alpha)
    return replace(problem, gamma=problem.gamma / (price or 1.0))


def _run_admm(model: LiftedModel, x0: Array | None, options: Options) -> tuple[Driver, State | None]:
    backend = model.backend

    def states() -> Iterator[State]:
        backend.check_feasible()
        yield from admm.admm(model, backend.problem.zeros() if x0 is None else x0, options.alpha, options.rho)

    driver = Driver(options.max_iter, backend.clock, options.callback)
    state = driver.run(states(), tol=admm.TOL if options.tol is None else options.tol, patience=admm.PATIENCE)
    if state is None or driver.status not in (Status.CONVERGED, Status.ITERATION_LIMIT):
        return driver, state
    problem = backend.problem
    if driver.status is Status.ITERATION_LIMIT and options.max_iter and not problem.coupled:
        return driver, state
    try:
        return driver, _moved(model, state, made_feasible(backend, state))
    except OutOfTime:
        driver.status = Status.TIME_LIMIT
    except StepFailed as error:
        driver.status, driver.failure = Status.SOLVER_ERROR, str(error)
    return driver, state


def _moved(model: LiftedModel, state: State, x: Array) -> State:
    objective, residual = model.evaluate(x, state.alpha)
    return replace(state, x=x, objective=objective, residual=residual)
