"""The stages of the default search. Each is a generator of proposals, and gives none where it does not suit."""

import math
from collections.abc import Iterator
from functools import cached_property
from itertools import islice
from typing import NamedTuple

import numpy as np

from .._arrays import Array, norm
from .._backends import Backend
from .._backends.newton_step import is_direct
from .._errors import StepFailed
from .._linalg.stored import Dense
from .judge import Judge
from .messages import pass_messages, restart_messages
from .pursuit import beam, greedy
from .reweighting import basis_pursuit, reweighted, rough
from .space import Space

_BEAM_WORK = 2**32  # multiplications in one beam, at most, at the default effort
_OPERATOR_CALL = 2**21  # multiplications that take as long as a call to an operator
_BEAM_ENTRIES = 2**24
_MOST_RESTARTED = 2**20  # entries of A. Chance helps only small problems, which are also the cheap ones
_CHAINS = 16


class Proposal(NamedTuple):
    stage: str
    support: Array
    x: Array | None = None
    feasible: bool = False

    @classmethod
    def of(cls, stage: str, x: Array, *, feasible: bool = False) -> "Proposal":
        return cls(stage, np.flatnonzero(x), x, feasible)


class Stages:
    """The judge has seen each proposal by the time its stage resumes."""

    def __init__(self, backend: Backend, judge: Judge, effort: float, seed: int) -> None:
        self._backend, self._clock, self._judge = backend, backend.clock, judge
        self._effort, self._seed = effort, seed

    def greedy(self) -> Iterator[Proposal]:
        yield Proposal("greedy", greedy(self._space))
        yield from self._completion()

    def beam(self, width: float, stage: str) -> Iterator[Proposal]:
        """No wider than the work allowed, and in several shaken runs if memory would not hold one."""
        (m, n), depth = self._space.Q.shape, self._space.depth
        step = m * (n + 8 * depth) + (0 if self._space.Q.stored else _OPERATOR_CALL)
        most = _BEAM_WORK * max(self._effort, 1) / (depth * step)
        if width < 2 or most < max(width / 16, 4):
            return
        width = min(width, most)
        runs = math.ceil(width * (n + depth * m) / _BEAM_ENTRIES)
        for run in range(runs):
            supports = beam(self._space, math.ceil(width / runs), self._rng, jitter=0.1 * bool(run))
            for support in islice(supports, 1 if self._backend.problem.exact else 1 + (width > 32)):
                yield Proposal(stage, support)
            yield from self._completion()

    def _completion(self) -> Iterator[Proposal]:
        """A fit that nearly closes lacks only tiny entries, which single precision can miss."""
        problem = self._backend.problem
        if problem.exact:
            z = problem.system.units * self._judge.x
            misfit = problem.misfit(z)
            if problem.rounding(z) < misfit < 1e-3 * norm(problem.target):
                yield Proposal("completion", greedy(self._space, np.flatnonzero(abs(z) > 100 * misfit)))

    def messages(self) -> Iterator[Proposal]:
        problem = self._backend.boxed
        for _, z in pass_messages([problem], self._clock):
            yield Proposal.of("messages", z / problem.system.units)

    def restarts(self) -> Iterator[Proposal]:
        problem = self._backend.boxed
        if self._effort and isinstance(problem.A, Dense) and problem.A.array.size <= _MOST_RESTARTED:
            z = restart_messages(problem, self._clock, self._rng, _CHAINS, math.ceil(400 * self._effort))
            yield Proposal.of("restarts", z / problem.system.units)

    def convex(self) -> Iterator[Proposal]:
        """ℓ1 and DCA. They leave the judge with a feasible x, or find that there is none."""
        backend, judge = self._backend, self._judge
        if backend.name == "numpy" and not is_direct(backend.scaled.B):
            yield from self._rough()
            if judge.feasible or (backend.problem.noise and judge.x.any()):  # `noise` is no constraint
                return
        try:
            x = basis_pursuit(backend)
            yield Proposal.of("l1", x, feasible=True)
            if not judge.content:
                for step in reweighted(backend, x, self._rng, math.ceil(min(5 * self._effort, 20))):
                    yield Proposal.of("dca", step, feasible=True)
        except StepFailed:
            if not judge.feasible:
                raise

    def _rough(self) -> Iterator[Proposal]:
        for x in rough(self._backend, 1 + math.ceil(3 * self._effort)):
            yield Proposal.of("rough dca", x)
            if self._judge.content:
                return
        problem = self._backend.problem
        if problem.exact and problem.bounds is None and not self._judge.feasible:
            B, units, rows = problem.system.B, problem.system.units, problem.system.rows(self._clock)
            z = units * self._judge.x
            z += rows.least_norm(problem.target - B @ z, 0, self._clock)
            if problem.misfit(z) <= 1e-8 * norm(problem.target):
                yield Proposal.of("projection", z / units, feasible=True)

    @cached_property
    def _space(self) -> Space:
        return Space.of([self._backend.boxed], self._clock)

    @cached_property
    def _rng(self) -> np.random.Generator:
        return np.random.default_rng(self._seed)
