"""The paper's random problems."""

import math
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np

from .._arrays import Array, integer, number


@dataclass(frozen=True, eq=False)
class Instance:
    """One problem with its answer: b = Ax + e, where each entry of e has deviation `noise`."""

    A: Any
    b: Array
    x: Array
    noise: float = 0.0


class Family(Protocol):
    """A dataclass of settings that draws instances."""

    def draw(self, seed: int) -> Instance: ...


@dataclass(frozen=True, kw_only=True)
class _Spikes:
    m: int = 64
    n: int = 1024
    s: int = 10
    noise: float = 0.0
    separation: int | None = None

    def _settle(self, separation: int, **checked: Any) -> None:
        """Store every field as a plain number, so that equal settings are written alike in records."""
        checked |= {name: integer(name, getattr(self, name), at_least=1) for name in ("m", "n", "s")}
        checked["noise"] = number("noise", self.noise, at_least=0)
        if self.separation is not None:
            separation = integer("separation", self.separation, at_least=1)
        for name, value in (checked | {"separation": separation}).items():
            object.__setattr__(self, name, value)
        if (self.s - 1) * separation >= self.n:
            apart = f" at least {separation} apart" if separation > 1 else ""
            raise ValueError(f"s = {self.s} nonzeros{apart} don't fit in n = {self.n} entries")

    def _matrix(self, rng: np.random.Generator) -> Array:
        raise NotImplementedError

    def draw(self, seed: int = 0) -> Instance:
        """The instance that belongs to `seed`: s spikes from N(0, 1), on a uniformly random support."""
        rng = np.random.default_rng(integer("seed", seed, at_least=0))
        A = self._matrix(rng)
        gaps = ((self.separation or 1) - 1) * np.arange(self.s)
        support = np.sort(rng.choice(self.n - gaps[-1], self.s, replace=False)) + gaps
        x = np.zeros(self.n)
        x[support] = rng.standard_normal(self.s)
        return Instance(A, A @ x + self.noise * rng.standard_normal(self.m), x, self.noise)


@dataclass(frozen=True, kw_only=True)
class Gaussian(_Spikes):
    """m×n matrices with rows from N(0, Σ), Σ = (1 − r)·I + r·11ᵀ, and signals with s nonzeros.

    `noise` is the deviation of the noise in b. Nonzeros are at least `separation` indices apart (1 by
    default). `normalize` gives each column mean 0 and norm 1, as in the paper's noisy study.

    >>> problem = Gaussian(s=14, r=0.8).draw(seed=1)
    >>> problem.A.shape, int((problem.x != 0).sum())
    ((64, 1024), 14)
    """

    r: float = 0.0
    normalize: bool = False

    def __post_init__(self) -> None:
        self._settle(1, r=number("r", self.r, at_least=0), normalize=bool(self.normalize))
        if self.r >= 1:
            raise ValueError(f"r must be less than 1, not {self.r:g}")
        if self.normalize and self.m == 1:
            raise ValueError("normalize needs m of at least 2: a single entry with mean 0 is 0")

    def _matrix(self, rng: np.random.Generator) -> Array:
        own, shared = rng.standard_normal((self.m, self.n)), rng.standard_normal((self.m, 1))
        A = math.sqrt(1 - self.r) * own + math.sqrt(self.r) * shared
        if self.normalize:
            A -= A.mean(axis=0)
            A /= np.linalg.norm(A, axis=0)
        return A


@dataclass(frozen=True, kw_only=True)
class DCT(_Spikes):
    """Oversampled cosines, A[i, j] = cos(2π·wᵢ·j/F)/√m for j = 1…n and wᵢ uniform on [0, 1], with s nonzeros.

    A larger F makes neighbouring columns more alike. Nonzeros are at least `separation` indices apart: 2F by
    default, and 1 puts them anywhere. `noise` is the deviation of the noise in b.

    >>> import numpy as np
    >>> problem = DCT(s=14, F=10).draw(seed=1)
    >>> bool(np.diff(np.flatnonzero(problem.x)).min() >= 20)
    True
    """

    F: float = 10.0

    def __post_init__(self) -> None:
        F = number("F", self.F, above=0)
        self._settle(math.ceil(2 * F), F=F)

    def _matrix(self, rng: np.random.Generator) -> Array:
        phases = np.outer(rng.random(self.m), np.arange(1, self.n + 1))
        return np.cos(2 * np.pi / self.F * phases) / math.sqrt(self.m)
