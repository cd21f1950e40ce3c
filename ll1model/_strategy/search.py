"""The sequence of stages, cheapest first. It ends as soon as the judge is satisfied."""

from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._algorithms.driver import State
from .._arrays import Array
from .._backends import Backend
from .._clock import Clock
from .._errors import StepFailed
from .._problem import Problem
from .certificate import Verdict
from .exact_judge import ExactJudge
from .judge import Judge
from .messages import pass_messages
from .noisy_judge import NoisyJudge
from .pursuit import beam, greedy
from .reweighting import basis_pursuit, reweighted
from .space import Space

_MOST_GREEDY_RANK = 128  # past this, message passing is both the faster and the surer opening
_NARROW, _WIDE = 16, 256
_BEAM_WORK = 2**32  # multiplications in one beam, at most
_BEAM_ENTRIES = 2**24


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
        if x0 is not None:
            yield Proposal.of("start", x0)
        if opening is not None:
            yield opening
        if self._backend.name == "cvxpy" and problem.constraints is None:  # it was asked for by name
            yield from self._convex()
        if rank in (0, n):
            yield Proposal("least squares", np.arange(rank))
            if problem.exact and judge.feasible:
                return
        if rank:
            quick = [self._greedy(), self._beam(_NARROW), self._messages()]
            for stage in quick if rank <= _MOST_GREEDY_RANK else reversed(quick):
                yield from stage
        if not (self._backend.name == "cvxpy" and problem.constraints is None):
            yield from self._convex()
        for turn in range(round(2 * self._effort) if rank else 0):
            if not judge.content:
                yield from self._beam(_WIDE, jitter=0.15 * bool(turn))

    def _greedy(self) -> Iterator[Proposal]:
        if self._space.Q.affords(1):
            yield Proposal("greedy", greedy(self._space)[0])

    def _beam(self, width: int, jitter: float = 0) -> Iterator[Proposal]:
        space = self._space
        m, n = space.Q.shape
        most = min(_BEAM_WORK / (space.depth * m * n), _BEAM_ENTRIES / (n + space.depth * m))
        if most < width / 8:
            return
        supports = beam(space, int(min(width, most)), self._rng, jitter=jitter)
        for support in islice(supports, 1 if self._backend.problem.exact else 1 + width // 128):
            yield Proposal("beam" if width == _NARROW else "wide beam", support)

    def _messages(self) -> Iterator[Proposal]:
        problem = self._backend.boxed
        for _, z in pass_messages([problem], self._clock, damping=0):
            yield Proposal.of("messages", z / problem.system.units)

    def _convex(self) -> Iterator[Proposal]:
        assert self._judge is not None
        try:
            x = basis_pursuit(self._backend, self._backend.problem.zeros())
            yield Proposal.of("l1", x, feasible=True)
            if self._judge.content or not self._effort:
                return
            for step in reweighted(self._backend, x, self._rng, 8):
                yield Proposal.of("dca", step, feasible=True)
        except StepFailed:
            if not self._judge.feasible:
                raise

    @cached_property
    def _space(self) -> Space:
        return Space.of([self._backend.boxed], self._clock)

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)
