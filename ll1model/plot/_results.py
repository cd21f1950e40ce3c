"""An answer, and how it was reached."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING, Any

import numpy as np
from numpy.typing import ArrayLike

from .._arrays import Array, finite
from .._result import Result, Step
from ._axes import axes, labels, whole_ticks

if TYPE_CHECKING:
    from matplotlib.axes import Axes

_MOST_STEMS = 4000  # beyond this many, stems share pixels
_MOST_NAMES = 40
_LEGEND_GAP = 0.1  # inches, for the legend's margin and a ring's radius
_QUANTITIES = {
    "objective": "objective",
    "residual": "‖Ax − b‖₂",
    "nonzeros": "nonzeros",
    "alpha": "α",
    "change": "change",
}


def signal(
    x: Result | ArrayLike,
    truth: ArrayLike | None = None,
    *,
    names: Iterable[Any] | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw the nonzeros of x as stems, and those of `truth` as rings that a right answer fills.

    A complex signal is drawn by its modulus. With `names`, one for each entry, and up to 40 nonzeros, only
    the nonzeros are drawn, each over its name. Of thousands of nonzeros, the extremes of each short stretch
    are.

    >>> from ll1model import plot
    >>> ax = plot.signal([0, 2, 0, -1], truth=[0, 2, 0, -1.5])
    >>> [text.get_text() for text in ax.get_legend().get_texts()]
    ['truth, 2 nonzeros', 'recovered, 2 nonzeros']
    """
    found = _vector("x", x.x if isinstance(x, Result) else x)
    true = np.zeros(len(found)) if truth is None else _vector("truth", truth)
    if len(true) != len(found):
        raise ValueError(f"truth must have the {len(found)} entries of x, not {len(true)}")
    ticks = None if names is None else labels(names, len(found))
    modulus = np.iscomplexobj(found) or np.iscomplexobj(true)
    if modulus:
        found, true = np.abs(found), np.abs(true)

    ax = axes(ax)
    shown = np.flatnonzero((found != 0) | (true != 0))
    if ticks is not None and 0 < len(shown) <= _MOST_NAMES:
        found, true = found[shown], true[shown]
        ax.set_xticks(range(len(shown)), [ticks[i] for i in shown], rotation=90)
    else:
        ax.set_xlabel("index")
        whole_ticks(ax.xaxis)
    size = float(np.clip(40 / np.sqrt(len(shown) + 1), 1.5, 5))
    ax.axhline(0, color="0.6", linewidth=0.8)
    if truth is not None:
        at = _visible(true)
        ring: dict[str, Any] = {"color": "0.2", "fillstyle": "none", "markeredgewidth": size / 5}
        ax.plot(at, true[at], "o", markersize=2 * size, label=f"truth, {_count(true)}", **ring)
    at = _visible(found)
    (dots,) = ax.plot(at, found[at], "o", markersize=size, label=f"recovered, {_count(found)}")
    ax.vlines(at, 0, found[at], color=dots.get_color(), linewidth=size / 4)
    margin = 0.5 + len(found) / 100
    ax.set(xlim=(-margin, len(found) - 1 + margin), ylabel="|x|" if modulus else "x")
    _legend_above_the_data(ax)
    return ax


def convergence(
    result: Result | Sequence[Step],
    quantity: str = "objective",
    *,
    label: str | None = None,
    ax: Axes | None = None,
) -> Axes:
    """Draw one column of a history by iteration: "objective", "residual", "nonzeros", "alpha" or "change".

    `result` is a `Result` or its `history`. Each stage has its own colour; with a `label`, the run is one
    curve, to lay beside other runs. The scale is logarithmic where the values span more than two decades.

    >>> from ll1model import plot
    >>> import ll1model as ll1
    >>> result = ll1.solve([[1, 0, 1], [0, 1, 1]], [2, 2], ll1.LogSum(a=0.1), method="dca")
    >>> plot.convergence(result, "nonzeros").get_xlabel()
    'iteration'
    """
    if quantity not in _QUANTITIES:
        raise ValueError(f"quantity must be one of {', '.join(_QUANTITIES)}, not {quantity!r}")
    history = list(result.history if isinstance(result, Result) else result)
    if isinstance(result, Result) and result.x.ndim == 2:
        raise ValueError(f"result holds {len(history)} problems: draw one, such as result.history[0]")
    if not all(isinstance(step, Step) for step in history):
        raise TypeError("result must be a Result, or the history of one problem")
    iterations = np.array([step.iteration for step in history])
    values = np.array([getattr(step, quantity) for step in history], dtype=float)
    values[~np.isfinite(values)] = np.nan
    curves = np.array([label or step.stage for step in history])

    ax = axes(ax)
    if len(set(curves)) > 1:
        ax.plot(iterations, values, color="0.8", linewidth=1)
    for curve in dict.fromkeys(curves):
        own = curves == curve
        ax.plot(
            iterations,
            np.where(own, values, np.nan),
            ".-",
            markersize=6 if own.sum() < 60 else 2,
            label=curve,
        )
    positive = values[values > 0]
    if positive.size and not (values < 0).any() and positive.max() > 100 * positive.min():
        if (values == 0).any():
            ax.set_yscale("symlog", linthresh=10 ** np.floor(np.log10(positive.min())))
        else:
            ax.set_yscale("log")
    elif quantity == "nonzeros":
        whole_ticks(ax.yaxis)
    if np.isnan(values).all():
        ax.text(0.5, 0.5, f"no {quantity} was recorded", ha="center", transform=ax.transAxes)
    else:
        ax.legend(fontsize="small")
    whole_ticks(ax.xaxis)
    ax.set(xlabel="iteration", ylabel=_QUANTITIES[quantity])
    return ax


def _legend_above_the_data(ax: Axes) -> None:
    """Put the legend at the top, in one row if that fits, and extend the y-axis to keep the data below it."""
    style: dict[str, Any] = {"fontsize": "small", "handlelength": 1, "handletextpad": 0.4, "columnspacing": 1}
    for columns in (2, 1):
        box = ax.legend(loc="upper right", ncols=columns, **style).get_window_extent()
        if box.width < 0.95 * ax.bbox.width:
            break
    # A layout engine has yet to take its room for a title and the labels.
    ticks = max((tick.get_window_extent().height for tick in ax.get_xticklabels()), default=0)
    height = max(0.85 * ax.bbox.height - ticks, 1)
    share = min((box.height + _LEGEND_GAP * ax.figure.dpi) / height, 0.7)
    drawn = [
        line.get_ydata(orig=False)
        for other in ax.get_shared_y_axes().get_siblings(ax)
        for line in other.lines
    ]
    values = np.ma.masked_invalid(np.concatenate(drawn))
    low, high = values.min(), values.max()
    ax.update_datalim([(0, high + (high - low) * share / (1 - share))], updatex=False)
    ax.autoscale_view(scalex=False)


def _vector(name: str, value: Any) -> Array:
    array = finite(name, value)
    if array.ndim == 0 or array.size == 0 or array.size != max(array.shape):
        raise ValueError(f"{name} must be a vector, not of shape {array.shape}: draw one column at a time")
    return array.ravel()


def _count(x: Array) -> str:
    count = int(np.count_nonzero(x))
    return f"{count:,} nonzero{'s' * (count != 1)}"


def _visible(x: Array) -> Array:
    """The indices of the nonzeros, or if there are too many, of the least and greatest in each stretch."""
    if np.count_nonzero(x) <= _MOST_STEMS:
        return np.flatnonzero(x)
    width = -(-len(x) // (_MOST_STEMS // 2))
    stretches = np.pad(x, (0, -len(x) % width)).reshape(-1, width)
    starts = width * np.arange(len(stretches))
    extremes = np.union1d(starts + stretches.argmin(axis=1), starts + stretches.argmax(axis=1))
    return extremes[stretches.ravel()[extremes] != 0]
