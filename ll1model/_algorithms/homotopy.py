"""How α moves during a run."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import repeat

from .._arrays import number

# Below this share of the data's scale, nearly every nonzero has weight 0 and the penalty stops selecting.
DEPTH = 1 / 50


@dataclass(frozen=True)
class Homotopy:
    """A falling α: α₀ = `start`, then αₖ₊₁ = max((1 − η)·αₖ, `floor`). The answer is stationary at the floor.

    `start` defaults to the α at which the largest entry of x has about half the weight of a zero. `eta`
    defaults to 0.01 an iteration for ADMM, and to 0.15 an outer step for DCA. `floor` defaults to 1/50 of the
    default start, or of `start` if that is smaller; for ADMM with Ax = b, to 1/10,000 of it.

    >>> import ll1model as ll1
    >>> schedule = ll1.Homotopy(start=4, eta=0.5, floor=1)
    >>> result = ll1.solve([[1, 0, 1], [0, 1, 1]], [2, 2], ll1.G2(), alpha=schedule, method="dca")
    >>> sorted({step.alpha for step in result.history})
    [1.0, 2.0, 4.0]
    """

    start: float | None = None
    eta: float | None = None
    floor: float | None = None

    def __post_init__(self) -> None:
        for name in ("start", "eta", "floor"):
            if (value := getattr(self, name)) is not None:
                object.__setattr__(self, name, number(f"Homotopy's {name}", value, above=0))
        if self.eta is not None and self.eta >= 1:
            raise ValueError(f"Homotopy's eta must be less than 1, not {self.eta:g}")
        if self.start is not None and self.floor is not None and self.floor > self.start:
            raise ValueError(f"Homotopy's floor, {self.floor:g}, is above its start, {self.start:g}")


def schedule(
    alpha: float | Homotopy, *, scale: float, eta: float, depth: float = DEPTH
) -> Iterator[tuple[float, bool]]:
    """Each α, and whether it is the last, which repeats for ever. The other arguments set the defaults."""
    if isinstance(alpha, Homotopy):
        current = alpha.start or scale
        floor = alpha.floor or depth * min(current, scale)
        while current > floor:
            yield current, False
            current *= 1 - (alpha.eta or eta)
        alpha = floor
    yield from repeat((alpha, True))
