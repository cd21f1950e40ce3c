"""Turn the end of a run into a `Result`."""

from collections.abc import Sequence
from contextlib import suppress

import numpy as np

from .._algorithms.driver import Driver, State
from .._backends import Backend
from .._errors import OutOfTime
from .._penalties import Penalty
from .._result import Result, Status
from .._strategy import Verdict, verdict_on


def report(
    backend: Backend,
    driver: Driver,
    state: State | None,
    penalty: Penalty | None,
    method: str,
    verdict: Verdict | None = None,
) -> Result:
    problem, notes = backend.problem, [driver.reason]
    if state is None:
        x = problem.clipped(problem.zeros()) if backend.unfinished is None else backend.unfinished
        notes.append("No step finished, so x need not be feasible.")
    else:
        x = state.x
    alpha = state.alpha if state else 1.0
    x = x + 0.0  # a copy, with no −0
    residual, support = problem.residual(x), (x != 0).nonzero()[0]

    if verdict is None and state is not None:
        with suppress(OutOfTime):
            verdict = verdict_on(problem, x, backend.clock)
    if verdict and state and (driver.status is Status.CONVERGED or not _doubts_noise(verdict.note)):
        notes.append(verdict.note)

    if penalty is None:
        weights, cost = (x == 0).astype(float), float(len(support))
    else:
        weights, cost = penalty._weights(np.abs(x), alpha), penalty._value(np.abs(x), alpha)
    return Result(
        x=x,
        support=support,
        weights=weights,
        objective=cost + problem.misfit_cost(residual),
        residual=residual,
        status=driver.status,
        message=" ".join(filter(None, notes)),
        n_iter=len(driver.history),
        history=tuple(driver.history),
        method=method,
        backend=backend.name,
        certificate=verdict and verdict.certificate,
    )


def merged(results: Sequence[Result]) -> Result:
    """One result for many right-hand sides."""
    failed = [j for j, result in enumerate(results) if result.status is not Status.CONVERGED]
    certified = sum(result.certificate is not None for result in results)
    message = f"{len(results) - len(failed)} of {len(results)} problems converged"
    message += f", {certified} with a certificate." if certified else "."
    troubled = failed or [j for j, result in enumerate(results) if _doubts_noise(result.message)]
    if troubled:
        more = f" and {len(troubled) - 1} more" * (len(troubled) > 1)
        message += f" Column {troubled[0]}{more}: {results[troubled[0]].message}"
    return Result(
        x=np.array([result.x for result in results]).T,
        support=tuple(result.support for result in results),
        weights=np.array([result.weights for result in results]).T,
        objective=np.array([result.objective for result in results]),
        residual=np.array([result.residual for result in results]),
        status=results[failed[0] if failed else 0].status,
        message=message,
        n_iter=max(result.n_iter for result in results),
        history=tuple(result.history for result in results),
        method=results[0].method,
        backend=results[0].backend,
        certificate=tuple(result.certificate for result in results),
    )


def _doubts_noise(message: str) -> bool:
    """Each note that doubts the noise level names the argument to change."""
    return "noise=" in message
