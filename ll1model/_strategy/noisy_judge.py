"""The judge where a residual is allowed: it improves each support by local moves, and compares their costs."""

from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from itertools import islice
from typing import Any, NamedTuple

import numpy as np

from .._arrays import Array, norm, squared
from .._backends import Backend, NumpyBackend
from .._linalg.least_squares import fit
from .._linalg.span import Span
from .certificate import Verdict
from .judge import Judge, strongest
from .moves import Moves, affords_exact
from .price import Price
from .space import allowed_signs

Cost = Callable[[int, Any], Any]  # of k nonzeros and a squared residual, or an array of them

_SUM_WEIGHT = 1e3
_TRIES = 12  # single moves to try, where constraints can spoil what least squares promises


class _Fit(NamedTuple):
    support: Array
    x: Array
    rss: float
    span: Span | None  # of the support, where x is the plain least-squares fit on it


class NoisyJudge(Judge):
    def __init__(self, backend: Backend) -> None:
        super().__init__(backend)
        problem = self._problem = backend.boxed
        self._box, self._signs = NumpyBackend(problem, self._clock), allowed_signs(problem)
        self._price, self._unit = Price.of(problem), problem.scale / problem.system.units
        self._rank = problem.system.rows(self._clock).rank
        self._B, self._c = problem.system.B, problem.target / problem.scale
        if problem.total is not None:
            row, factor = problem.system.sum_row
            weight = _SUM_WEIGHT / row.max()
            self._B = self._B.with_row(weight * row)
            self._c = np.append(self._c, weight * factor * problem.total / problem.scale)
        self._forced = np.flatnonzero(self.x)
        self._best: _Fit | None = None
        self._cost: Cost = self._price.cost if self._price.radius is None else self._price.count
        self._found_by: set[str] = set()
        self._tried: dict[bytes, _Fit | None] = {}
        self._rivalled = False

    @property
    def certain(self) -> bool:
        """Two stages led to x, and no look-alike column explains the data nearly as well.

        On a large problem a second opinion costs too much, and a sparse fit is no accident unless columns
        are alike.
        """
        if self._best is None or not self.feasible:
            return False
        k = len(self._best.support)
        large = not affords_exact(self._B, k) and self._problem.gamma is None
        if large and 2 * k <= self._rank and self._incoherent:
            return True
        return len(self._found_by) >= 2 and not self._rivalled

    @cached_property
    def _incoherent(self) -> bool:
        """Whether a few columns of the first support have no look-alikes."""
        assert self._best is not None
        B, sample = self._problem.system.B, self._best.support[:: len(self._best.support) // 2 + 1]
        cosines = np.sort(np.abs(B.correlate(B.columns(sample).T)), axis=1)
        return bool((cosines[:, -2] < 0.7 * cosines[:, -1]).all())

    @property
    def content(self) -> bool:
        return self.certain

    @property
    def feasible(self) -> bool:
        if self._best is None:
            return False
        problem = self._backend.problem
        play = 1 + 1e-9 if problem.noise is None else 1.25
        return problem.gamma is not None or np.sqrt(self._best.rss) * problem.scale <= play * problem.epsilon

    def consider(
        self, stage: str, support: Array, guess: Array | None = None, *, feasible: bool = False
    ) -> None:
        if guess is not None and feasible:
            rss = (self._problem.residual(guess) / self._problem.scale) ** 2
            self._offer(stage, _Fit(support, guess, rss, None), None)
        elif guess is not None:
            support = strongest(support, guess / self._unit, self._rank)
        found = self._fit(np.union1d(support, self._forced), guess)
        if found is None:
            return
        found, moves = self._descend(found, self._price.cost)
        if self._price.radius is not None:
            found, moves = self._descend(found, self._price.count)
        self._offer(stage, found, moves)

    def _offer(self, stage: str, found: _Fit, moves: Moves | None) -> None:
        best = self._best
        # Large supports count as the same if they differ only in a few entries at the edge of the noise.
        if best and moves and len(np.setxor1d(best.support, found.support)) <= len(best.support) / 20:
            self._found_by.add(stage)
        elif best is None or self._value(found, self._cost) < self._value(best, self._cost):
            self._found_by = {stage}
        if best is None or self._value(found, self._cost) < self._value(best, self._cost):
            self._best, self.x = found, found.x
            self._rivalled = moves is None or self._has_rival(moves)
            self.verdict = Verdict(None, self._note(found))

    def _note(self, found: _Fit) -> str:
        k, noise = len(found.support), self._problem.noise
        if noise is None:
            return ""
        if not self.feasible:
            level = self._problem.scale * np.sqrt(found.rss / max(len(self._problem.b) - k, 1))
            return f"The residual suggests noise={level:.2g}, more than the {noise:g} given."
        if 3 * k > 2 * self._rank and self._rank < len(found.x):
            return f"x has {k} nonzeros, and A has rank {self._rank}: noise may be too low, or the signal not sparse."
        return ""

    def _has_rival(self, moves: Moves) -> bool:
        if moves.swaps is None or moves.likeness is None:
            return False
        return bool(((moves.swaps < 4 * self._price.of_column(1)) & (moves.likeness > 0.8)).any())

    @staticmethod
    def _value(found: _Fit, cost: Cost) -> float:
        return float(cost(len(found.support), found.rss))

    def _descend(self, found: _Fit, cost: Cost) -> tuple[_Fit, Moves]:
        """Take moves that lower the cost until there is none, or the work allowed is spent."""
        m, n = self._B.shape
        for _ in range(int(np.clip(2**29 / (m * n * (len(found.support) + 16)), 12, 100))):
            self._clock.check()
            moves, value = self._moves(found), self._value(found, cost)
            fits = (self._fit(support, found.x) for support in self._proposals(moves, cost, value))
            better = next((new for new in fits if new and self._value(new, cost) < value * (1 - 1e-12)), None)
            if better is None:
                break
            found = better
        return found, moves

    def _moves(self, found: _Fit) -> Moves:
        support = found.support
        if not affords_exact(self._B, len(support)):
            return Moves.estimated(self._B, self._c, (found.x / self._unit)[support], support, self._signs)
        if found.span is not None:
            return Moves.exact(self._B, self._c, found.span, support, self._signs)
        span = Span(self._B.columns(support))
        moves = Moves.exact(self._B, self._c, span, support[span.kept], self._signs)
        if moves.rss >= found.rss * (1 - 1e-6):
            return moves
        # A constraint binds. Least squares still bounds each move, but sizes are a better guide to drops.
        sizes = squared(found.x / self._unit)[moves.support] * span.distances**2
        return replace(moves, losses=np.minimum(moves.losses, sizes))

    def _proposals(self, moves: Moves, cost: Cost, value: float) -> Iterator[Array]:
        """Supports to try: many columns dropped or added at once, then the single moves that promise most."""
        support, k, price = moves.support, len(moves.support), self._price.of_column(len(moves.support))
        estimated = moves.swaps is None
        weakest, best = np.argsort(moves.losses), _largest(moves.gains, max(k // 4, _TRIES))
        drops, adds = int((moves.losses < price).sum()), int((moves.gains[best] > price).sum())
        if cost == self._price.count:
            slack = (self._price.radius or 0) ** 2 - moves.rss
            drops = int(np.cumsum(moves.losses[weakest]).searchsorted(slack))
            adds = int(np.cumsum(moves.gains[best]).searchsorted(-slack)) + 1 if slack < 0 else 0
        for count in (drops, drops // 2, drops // 8):
            if count > 1:
                yield support[weakest[count:]]
        if adds > 1 and (k >= 32 or estimated) and k < self._rank:
            yield np.concatenate([support, best[: min(adds, self._rank - k)]])

        singles = [(cost(k - 1, moves.rss + moves.losses[i]), i, None) for i in weakest[:_TRIES]]
        singles += [
            (cost(k + 1, moves.rss - moves.gains[j]), None, j) for j in best[:_TRIES] if moves.gains[j]
        ]
        if moves.swaps is not None and k:
            places = np.unravel_index(_largest(-moves.swaps.ravel(), _TRIES), moves.swaps.shape)
            singles += [(cost(k, moves.rss + moves.swaps[i, j]), i, j) for i, j in zip(*places, strict=True)]
        promising = sorted(
            (move for move in singles if move[0] < value * (1 - 1e-10)), key=lambda move: move[0]
        )
        for _, i, j in islice(
            promising, _TRIES if self._backend.problem.constrained and not estimated else 1
        ):
            kept = support if i is None else np.delete(support, i)
            yield kept if j is None else np.append(kept, j)

    def _fit(self, support: Array, guess: Array | None) -> _Fit | None:
        """The best x on a support under the constraints, or None if they rule the support out."""
        if not self._backend.problem.constrained:
            return self._plain_fit(support, guess)
        key = np.sort(support).tobytes()
        if key not in self._tried:
            x = self._box.closest(support)
            if x is not None and not self._backend.allows(x):
                x = self._backend.closest(support)
            rss = 0 if x is None else (self._problem.residual(x) / self._problem.scale) ** 2
            self._tried[key] = None if x is None else _Fit(np.flatnonzero(x), x, rss, None)
        return self._tried[key]

    def _plain_fit(self, support: Array, guess: Array | None) -> _Fit:
        x, span = self._problem.zeros(), None
        if affords_exact(self._B, len(support)):
            span = Span(self._B.columns(support))
            support, (z, residual) = support[span.kept], span.fit(self._c)
        else:
            start = None if guess is None else (guess / self._unit)[support]
            z = fit(
                self._B,
                self._c,
                support,
                self._clock,
                start,
                tol=min(1e-5, np.sqrt(self._price.variance) / 100),
            )
            residual = self._c - self._B.select(support) @ z
        x[support] = z * self._unit[support]
        return _Fit(support, x, norm(residual) ** 2, span)


def _largest(values: Array, count: int) -> Array:
    """The places of the largest values, in falling order."""
    places = np.argpartition(-values, count)[:count] if count < len(values) else np.arange(len(values))
    return places[np.argsort(-values[places])]
