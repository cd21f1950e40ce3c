"""Vector approximate message passing, with a spike-and-Gaussian prior that is learned as it goes.

It alternates the best linear estimate from the data with the best entrywise estimate from the prior, and each
passes on only what the other did not know. For the method, see Rangan, Schniter and Fletcher's VAMP. An
iteration costs two products with A, and on large incoherent problems a few dozen find the support.
"""

from collections.abc import Iterator

import numpy as np

from .._arrays import Array, squared
from .._clock import Clock
from .._problem import Problem
from .price import Price
from .space import allowed_signs

_MOST_ITERATIONS = 300
_PATIENCE = 25  # iterations in which the uncertainty must fall by a tenth
_DOUBT = 0.05  # the expected number of misjudged entries at which a support is offered


def pass_messages(problems: list[Problem], clock: Clock, damping: float = 0) -> Iterator[tuple[int, Array]]:
    """Yield (j, z): an estimate of units·x for the jth problem, when its support is clear and when it ends."""
    first = problems[0]
    B, rows, signs = first.system.B, first.system.rows(clock), allowed_signs(first)
    n, half = B.shape[1], 1.0 if B.dtype.kind == "c" else 0.5
    scales = np.array([problem.scale for problem in problems])
    c = np.array([problem.target for problem in problems]).T / scales
    noise = np.array([0.0 if first.exact else Price.of(problem).variance for problem in problems])

    live, offered = np.arange(len(problems)), np.full(len(problems), -1)
    estimate, variance = np.zeros((n, len(live)), B.dtype), squared(c).sum(axis=0) / n + 1e-30
    density, slab = np.full(len(live), 0.25 * rows.rank / n), None
    least, waited = np.full(len(live), np.inf), np.zeros(len(live), int)
    for iteration in range(_MOST_ITERATIONS):
        clock.check()
        # From the data: r = z + Gaussian noise of variance `blur`.
        shift = noise / variance
        step = rows.least_norm(c - B @ estimate if iteration else c, shift, clock, 1e-2)
        share = np.clip(rows.resolved(shift, clock) / n, 1e-12, 1 - 1e-6)
        blur = np.vecdot(step, step, axis=0).real / (n * share) * (1 / share - 1) + 1e-60
        r = estimate + step / share
        energy = squared(r)
        if slab is None:
            slab = blur / (1 / share - 1) / density

        # From the prior: the chance that each entry is nonzero, and so its mean.
        gain = slab / (slab + blur)
        chance = _chance(
            energy, half * gain / blur, np.log(density / (1 - density)) + half * np.log(blur / (slab + blur))
        )
        if signs is not None:
            chance *= r * signs[:, None] >= 0
        energy *= chance
        count, power = chance.sum(axis=0) + 1e-12, energy.sum(axis=0)
        slope = gain * (count + gain / blur * (power - np.vecdot(energy, chance, axis=0))) / n
        slope = np.clip(slope, 1e-12, 0.99)
        density = np.clip(count / n, 0.5 / n, 0.9 * min(rows.rank / n, 1))
        slab = gain**2 * power / count + gain * blur

        waited = np.where(blur < 0.9 * least, 0, waited + 1)
        least = np.where(waited, least, blur)
        ended = (
            (waited > _PATIENCE)
            | (blur < (10 * first.precision) ** 2 * slab)
            | (iteration == _MOST_ITERATIONS - 1)
        )
        ended |= (waited > 3) & (noise > 0) & (variance * n < 10 * noise * count)  # at the noise floor
        clear = (count - np.vecdot(chance, chance, axis=0) < _DOUBT) & (blur < 1e-6 * slab) & (noise == 0)
        for j in np.flatnonzero(ended | clear & (np.rint(count) != offered)):
            offered[j] = np.rint(count[j])
            yield live[j], np.where(chance[:, j] > 0.5, scales[live[j]] * r[:, j], 0)

        chance *= gain / (1 - slope)
        chance -= slope / (1 - slope)
        r *= chance
        estimate = r + damping * (estimate - r) if damping else r
        variance = (1 - damping) * blur * slope / (1 - slope) + damping * variance
        if ended.all():
            return
        if ended.any():
            live, offered, c, noise, estimate, variance, density, slab, least, waited = (
                array[..., ~ended]
                for array in (live, offered, c, noise, estimate, variance, density, slab, least, waited)
            )


def _chance(energy: Array, slope: Array, offset: Array) -> Array:
    """The logistic function of slope·energy + offset. tanh can't overflow, and is the fastest way to it."""
    odds = energy * (slope / 2)
    odds += offset / 2
    np.tanh(odds, out=odds)
    odds += 1
    odds /= 2
    return odds
