"""The sequence of stages, cheapest first. It ends as soon as the judge is satisfied."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._algorithms.driver import State
from .._arrays import Array
from .._backends import Backend
from .._backends.newton_step import is_direct
from .._clock import Clock
from .._errors import StepFailed
from .._linalg.matrix import Dense
from .._problem import Problem
from .certificate import Verdict
from .exact_judge import ExactJudge
from .judge import Judge
from .messages import pass_messages, restart_messages
from .noisy_judge import NoisyJudge
from .pursuit import beam, greedy
from .reweighting import basis_pursuit, reweighted, rough
from .space import Space

_MOST_GREEDY_RANK = 128  # past this, message passing is both the faster and the surer opening
_NARROW, _MEDIUM, _WIDE = 16, 96, 512
_BEAM_WORK = 2**31  # multiplications in one beam, at most, at the default effort
_BEAM_ENTRIES = 2**23
_MOST_RESTARTED = 2**20  # entries of A


class Proposal(NamedTuple):
    stage: str
    support: Array
    x: Array | None = None
    feasible: bool = False

    @classmethod
    def of(cls, stage: str, x: Array, *, feasible: bool = False) -> "Proposal":
        return cls(stage, np.flatnonzero(x), x, feasible)


def openings(problems: list[Problem], clock: Clock) -> list[Proposal | None]:
    """The first stage for many right-hand sides at once, as matrix products."""
    system = problems[0].system
    if (rank := system.rows(clock).rank) in (0, system.B.shape[1]):
        return [None] * len(problems)
    if rank <= _MOST_GREEDY_RANK:
        return [Proposal("greedy", support) for support in greedy(Space.of(problems, clock))]
    found: dict[int, Proposal] = {}
    for j, z in pass_messages(problems, clock):
        found[j] = Proposal.of("messages", z / system.units)
        if len(found) == len(problems):
            break
    return [found[j] for j in range(len(problems))]


class Search:
    """Minimises ‖x‖₀ for one problem, heuristically."""

    def __init__(self, backend: Backend, effort: float, seed: int, tol: float | None) -> None:
        self._backend, self._clock, self._effort, self._seed, self._tol = (
            backend,
            backend.clock,
            effort,
            seed,
            tol,
        )
        self._judge: Judge | None = None

    @property
    def verdict(self) -> Verdict:
        return self._judge.verdict if self._judge else Verdict(None, "")

    def states(self, x0: Array | None, opening: Proposal | None) -> Iterator[State]:
        """The best x so far, after each proposal."""
        backend = self._backend
        judge = self._judge = ExactJudge(backend, self._tol) if backend.problem.exact else NoisyJudge(backend)
        for proposal in self._stages(judge, x0, opening):
            judge.consider(proposal.stage, proposal.support, proposal.x, feasible=proposal.feasible)
            residual = backend.problem.residual(judge.x)
            objective = np.count_nonzero(judge.x) + backend.problem.misfit_cost(residual)
            yield State(judge.x, float(objective), proposal.stage, residual)
            if judge.certain:
                return

    def _stages(self, judge: Judge, x0: Array | None, opening: Proposal | None) -> Iterator[Proposal]:
        problem = self._backend.problem
        n, rank = problem.A.shape[1], problem.system.rows(self._clock).rank
        by_name = self._backend.name == "cvxpy" and problem.constraints is None
        if x0 is not None:
            yield Proposal.of("start", x0)
        if opening is not None:
            yield opening
        if by_name:  # CVXPY was asked for, so it goes first
            yield from self._convex(judge)
        if rank == 0 or (rank == n and problem.system.B.affords(n)):
            yield Proposal("least squares", np.arange(rank))
            if rank == 0 or (problem.exact and judge.feasible):
                yield from () if judge.feasible else self._convex(judge)
                return

        if rank <= _MOST_GREEDY_RANK:
            yield from self._greedy()
            yield from self._beam(_NARROW)
            yield from self._messages()
        else:
            yield from self._messages()
            yield from self._greedy()
            yield from self._beam(_NARROW)
        if not judge.content:
            yield from (
                self._beam(_MEDIUM * min(self._effort, 1), "wide beam")
                if rank <= _MOST_GREEDY_RANK
                else self._restarts()
            )
        if not by_name:
            yield from self._convex(judge)
        if not judge.content:
            yield from self._beam(_WIDE * self._effort, "wide beam")

    def _greedy(self) -> Iterator[Proposal]:
        yield Proposal("greedy", greedy(self._space)[0])

    def _beam(self, width: float, stage: str = "beam") -> Iterator[Proposal]:
        """As wide as the work allowed makes it, and in several shaken runs if memory would not hold one."""
        m, n = self._space.Q.shape
        depth = self._space.depth
        width = min(width, _BEAM_WORK * max(self._effort, 1) / (depth * m * (n + 8 * depth)))
        if width < (_NARROW / 4 if stage == "beam" else 2 * _NARROW):
            return
        runs = math.ceil(width * (n + depth * m) / _BEAM_ENTRIES)
        for run in range(runs):
            supports = beam(self._space, math.ceil(width / runs), self._rng, jitter=0.1 * bool(run))
            for support in islice(supports, 1 if self._backend.problem.exact or stage == "beam" else 2):
                yield Proposal(stage, support)

    def _messages(self) -> Iterator[Proposal]:
        problem = self._backend.boxed
        for _, z in pass_messages([problem], self._clock):
            yield Proposal.of("messages", z / problem.system.units)

    def _restarts(self) -> Iterator[Proposal]:
        """Chance helps only while the problem is small, which is also while it is cheap."""
        problem = self._backend.boxed
        if self._effort and isinstance(problem.A, Dense) and problem.A.array.size <= _MOST_RESTARTED:
            z = restart_messages(problem, self._clock, self._rng, 16, math.ceil(400 * self._effort))
            yield Proposal.of("restarts", z / problem.system.units)

    def _convex(self, judge: Judge) -> Iterator[Proposal]:
        backend = self._backend
        if backend.name == "numpy" and not is_direct(backend.scaled.B):
            for x in rough(backend, 1 + math.ceil(3 * self._effort)):
                yield Proposal.of("rough dca", x)
                if judge.content:
                    return
            if not judge.feasible and backend.problem.exact and not backend.problem.bounds:
                yield Proposal.of("projection", self._projected(judge.x), feasible=True)
            if judge.feasible:
                return
        try:
            x = basis_pursuit(backend, backend.problem.zeros())
            yield Proposal.of("l1", x, feasible=True)
            if not judge.content:
                for step in reweighted(backend, x, self._rng, math.ceil(min(6 * self._effort, 20))):
                    yield Proposal.of("dca", step, feasible=True)
        except StepFailed:
            if not judge.feasible:
                raise

    def _projected(self, x: Array) -> Array:
        """The nearest solution of Ax = b, which is dense."""
        system, z = self._backend.problem.system, self._backend.problem.system.units * x
        step = system.rows(self._clock).least_norm(
            self._backend.problem.target - system.B @ z, 0, self._clock
        )
        return (z + step) / system.units

    @cached_property
    def _space(self) -> Space:
        return Space.of([self._backend.boxed], self._clock)

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)
