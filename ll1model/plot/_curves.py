"""Curves over many solves."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from statistics import NormalDist
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, finite, number
from .._extras import require
from ._axes import axes, labels, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_COLOURS = 10
_MARKERS = "osD^v<>PX*h"


def path(
    alphas: ArrayLike,
    coefs: ArrayLike,
    *,
    names: Iterable[Any] | None = None,
    chosen: float | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw each coefficient against α, which falls from left to right on a log scale.

    `coefs` has a row for each feature and a column for each α, as scikit-learn's `lasso_path` gives it. The
    ten features that carry most along the path are coloured and named. `chosen` marks one α, such as the
    cross-validated one. Complex coefficients are drawn by their modulus.

    >>> from ll1model import plot
    >>> ax = plot.path([1, 0.1, 0.01], [[0, 1, 2], [0, 0, 0], [0, 0, -1]], names=["age", "sex", "dose"])
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['age', 'dose']
    """
    grid, values = _axis("alphas", alphas), finite("coefs", coefs)
    if values.ndim != 2 or values.shape[1] != len(grid):
        raise ValueError(
            f"coefs must have a row for each feature and {len(grid)} columns, one for each α, "
            f"not shape {values.shape}"
        )
    legend = labels(range(len(values)) if names is None else names, len(values))
    modulus = np.iscomplexobj(values)
    order = np.argsort(grid)
    grid, values = grid[order], (np.abs(values) if modulus else values)[:, order]
    carried = np.abs(values).sum(axis=1)
    active = np.argsort(-carried, kind="stable")[: np.count_nonzero(carried)]

    ax = axes(ax)
    ax.axhline(0, color="0.6", linewidth=0.8)
    ax.update_datalim([(grid[0], 0), (grid[-1], 0)])  # even if no feature enters
    if len(active) > _MOST_COLOURS:
        rest = [np.column_stack([grid, row]) for row in values[active[_MOST_COLOURS:]]]
        lines = require("matplotlib.collections", extra="plot").LineCollection
        ax.add_collection(lines(rest, colors="0.75", linewidths=0.7, zorder=1))
    style = "-" if len(grid) > 1 else "o"
    handles = [ax.plot(grid, values[i], style, label=legend[i])[0] for i in active[:_MOST_COLOURS]]
    if chosen is not None:
        chosen = number("chosen", chosen)
        handles.append(ax.axvline(chosen, color="0.2", linestyle=":", label=f"α = {chosen:.3g}"))
    if grid[0] > 0:
        ax.set_xscale("log")
    ax.autoscale_view()
    ax.xaxis.set_inverted(True)
    ax.set(xlabel="α", ylabel="|coefficient|" if modulus else "coefficient")
    if handles:
        ax.legend(handles=handles, fontsize="small", loc="upper left", bbox_to_anchor=(1, 1))
    return ax


def success(
    levels: ArrayLike,
    successes: ArrayLike | Mapping[str, ArrayLike],
    trials: ArrayLike,
    *,
    confidence: float = 0.95,
    ax: Axes | None = None,
) -> Axes:
    """Draw the share of trials that succeeded at each level, such as a sparsity, in Wilson's confidence band.

    `successes` holds a count for each level, or maps each method's name to such counts. `trials` is one
    number, or one for each level. For k successes in n trials, and the normal quantile z, the band is (k +
    z²/2 ± z·√(k(n − k)/n + z²/4))/(n + z²). Unlike the normal one, it has width at 0% and 100%.

    >>> from ll1model import plot
    >>> ax = plot.success([10, 14, 18], {"lifted": [40, 39, 30], "ℓ1": [23, 1, 0]}, trials=40)
    >>> ax.lines[0].get_ydata()
    array([100. ,  97.5,  75. ])
    """
    grid, n = _axis("levels", levels), finite("trials", trials)
    if n.shape not in ((), grid.shape) or not _whole(n) or (n < 1).any():
        raise ValueError("trials must be a positive whole number, or one for each level")
    if number("confidence", confidence, above=0) >= 1:
        raise ValueError(f"confidence must be less than 1, such as 0.95, not {confidence:g}")
    named = successes.items() if isinstance(successes, Mapping) else [(None, successes)]
    counts = {name: _counts(k, n, len(grid)) for name, k in named}
    z = NormalDist().inv_cdf((1 + confidence) / 2)
    order = np.argsort(grid)

    ax = axes(ax)
    for name, k in counts.items():
        centre = (k + z**2 / 2) / (n + z**2)
        radius = z * np.sqrt(k * (n - k) / n + z**2 / 4) / (n + z**2)
        rate, low, high = (100 * share[order] for share in (k / n, centre - radius, centre + radius))
        marker = _MARKERS[len(ax.lines) % len(_MARKERS)]
        (curve,) = ax.plot(grid[order], rate, marker=marker, markersize=4, label=name)
        ax.fill_between(grid[order], low, high, color=curve.get_color(), alpha=0.15, linewidth=len(grid) == 1)
    if _whole(grid):
        whole_ticks(ax.xaxis)
    ax.set(xlabel="nonzeros" if _whole(grid) else "level", ylabel="success, %", ylim=(-3, 103))
    if any(counts):
        ax.legend(fontsize="small")
    return ax


def _axis(name: str, value: ArrayLike) -> Array:
    grid = finite(name, value)
    if grid.ndim != 1 or grid.size == 0 or np.iscomplexobj(grid):
        raise ValueError(f"{name} must be a real vector with at least one entry")
    return grid


def _counts(value: ArrayLike, trials: Array, length: int) -> Array:
    counts = finite("successes", value)
    if counts.shape != (length,):
        raise ValueError(f"successes must have {length} counts, one for each level, not shape {counts.shape}")
    if not _whole(counts) or (counts < 0).any() or (counts > trials).any():
        raise ValueError("successes must be whole counts from 0 to trials, not rates")
    return counts


def _whole(values: Array) -> bool:
    return np.isrealobj(values) and bool(np.allclose(values, np.round(values), rtol=0, atol=1e-6))
