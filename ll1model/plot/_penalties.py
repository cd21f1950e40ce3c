"""A penalty and its lift."""

from __future__ import annotations

import re
from typing import TYPE_CHECKING

import numpy as np

from .._arrays import Array, number
from .._penalties import Penalty, Trimmed
from ._axes import axes, literal

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_POINTS = 401
_TOUCHES = np.array([0.02, 0.08, 0.16, 0.27, 0.42, 0.62, 0.85])  # of the tangents, as shares of t_max


def penalty(
    penalty: Penalty, alpha: float = 1, *, t_max: float | None = None, ax: Axes | None = None
) -> Axes:
    """Draw J under its tangent lines t ↦ u·t + α·g(u), whose least is J: the lift in one picture.

    The curve is α·J(t/α) for t = |x| up to `t_max`, by default far enough to show its bend. `Trimmed(k)` is
    not separable, so it is drawn in one entry, with k others held at 1.

    >>> import ll1model as ll1
    >>> from ll1model import plot
    >>> plot.penalty(ll1.MCP(a=1, b=3)).get_xlabel()
    't = |x|'
    """
    t = _grid(penalty, alpha, t_max)
    J, _ = _profile(penalty, t, alpha)
    touches = _TOUCHES * t[-1]
    heights, slopes = _profile(penalty, touches, alpha)
    ax = axes(ax)
    (curve,) = ax.plot(t, J, linewidth=2.5, zorder=3, label=_name(penalty, alpha))
    low, high = J[np.isfinite(J)][[0, -1]]
    ceiling = high + 0.3 * (high - low)
    for i in np.unique(slopes, return_index=True)[1]:
        # Cut at the ceiling, since a steep tangent would flatten the curve.
        end = min(t[-1], touches[i] + (ceiling - heights[i]) / slopes[i]) if slopes[i] > 0 else t[-1]
        ends = np.array([0, end])
        line = heights[i] + slopes[i] * (ends - touches[i])
        ax.plot(ends, line, color=curve.get_color(), linewidth=0.8, alpha=0.5)
    ax.set(xlabel=_t_label(penalty), ylabel="J(t), under its tangents")
    ax.legend(loc="lower right")
    return ax


def lift(penalty: Penalty, *, ax: Axes | None = None) -> Axes:
    """Draw g on U, where J(t) = min over u in U of u·t + g(u).

    The curve is solid over the range of the weights J′(t), and dashed on the rest of U. A dot marks an end
    that belongs to U, and a finite U is dots alone. An unbounded U or g is cut off.

    >>> import ll1model as ll1
    >>> from ll1model import plot
    >>> plot.lift(ll1.LogSum(a=0.5)).get_xlabel()
    'u in U = (0, ∞)'
    """
    t = _grid(penalty, 1, None)
    low, high = penalty.U
    ax = axes(ax)
    if low == high or (high < np.inf and not penalty._allows(np.array([(low + high) / 2]))):
        u = np.unique([low, high])
        ax.plot(u, penalty._g(u), "o", markersize=8, label=_name(penalty))
        domain = "{" + ", ".join(f"{end:.3g}" for end in u) + "}"
    else:
        domain = _draw_interval(ax, penalty, t[-1])
    ax.set(xlabel=f"u in U = {domain}", ylabel="g(u)")
    ax.legend()
    return ax


def weights(
    penalty: Penalty, alpha: float = 1, *, t_max: float | None = None, ax: Axes | None = None
) -> Axes:
    """Draw the weight u = J′(t/α) that an entry of size t = |x| gets. An infinite weight at 0 is cut off.

    >>> import ll1model as ll1
    >>> from ll1model import plot
    >>> ax = plot.weights(ll1.SCAD(a=1, b=3.7))
    >>> plot.weights(ll1.MCP(a=1, b=3), ax=ax) is ax
    True
    """
    t = _grid(penalty, alpha, t_max)
    if penalty._steep:
        t = t[t >= t[-1] / 100]
    ax = axes(ax)
    ax.plot(t, _profile(penalty, t, alpha)[1], linewidth=2, label=_name(penalty, alpha))
    ax.update_datalim([(0, 0)])
    ax.autoscale_view()
    ax.set(xlabel=_t_label(penalty), ylabel="weight u")
    ax.legend()
    return ax


def _draw_interval(ax: Axes, penalty: Penalty, t_max: float) -> str:
    """Draw g where U is an interval, and return that interval in words."""
    low, high = penalty.U
    near, far, least = penalty.weights([t_max / 100, 4 * t_max, 1e30 * t_max])
    top = near if penalty._steep else penalty._top_weight
    with np.errstate(all="ignore"):
        closed = [end < np.inf and np.isfinite(penalty._g(np.array([end]))[0]) for end in (low, high)]
        stop = high if high < np.inf else top if penalty._steep else 1.5 * top
        u = np.union1d(np.linspace(low if closed[0] else far, stop, _POINTS), [top])
        g = penalty._g(u)
    taken = (least - 1e-9 * top <= u) & (u <= top)
    (curve,) = ax.plot(u[taken], g[taken], linewidth=2.5, label=_name(penalty))
    ax.plot(u, g, "--", color=curve.get_color(), linewidth=1)
    ends = np.array([0, -1])[closed]
    ax.plot(u[ends], g[ends], "o", color=curve.get_color())
    return f"{'[' if closed[0] else '('}{low:.3g}, {high:.3g}{']' if closed[1] else ')'}".replace("inf", "∞")


def _grid(penalty: Penalty, alpha: float, t_max: float | None) -> Array:
    if not isinstance(penalty, Penalty):
        raise TypeError(f"penalty must be a Penalty, such as ll1model.MCP(a=1, b=3), not {penalty!r}")
    alpha = number("alpha", alpha, above=0)
    if t_max is None:
        t_max = 3.0 if isinstance(penalty, Trimmed) else _span(penalty) * alpha
    return np.linspace(0, number("t_max", t_max, above=0), _POINTS)


def _span(penalty: Penalty) -> float:
    """Three knees, or eight where the slope has a long tail."""
    knee, low = penalty._knee, penalty.U[0]
    return knee * (8 if penalty.weights(3 * knee) - low > 0.05 * (penalty._top_weight - low) else 3)


def _profile(penalty: Penalty, t: Array, alpha: float) -> tuple[Array, Array]:
    """The value and the weight of one entry of each size t."""
    if isinstance(penalty, Trimmed):
        rival = 1.0 if penalty.k else np.inf
        return np.minimum(t, rival), (t <= rival).astype(float)
    with np.errstate(divide="ignore"):
        return alpha * penalty._J(t / alpha), penalty._weights(t, alpha)


def _name(penalty: Penalty, alpha: float = 1) -> str:
    name = re.sub(r"^Penalty\.from_formula\('(.*?)'(.*)\)$", r"\1\2", repr(penalty))
    return literal(name, width=44) + ("" if alpha == 1 else f", α = {alpha:.3g}")


def _t_label(penalty: Penalty) -> str:
    held = isinstance(penalty, Trimmed) and penalty.k > 0
    return "t = |x|" + (", with k other entries held at 1" if held else "")
