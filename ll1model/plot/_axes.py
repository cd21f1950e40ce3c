"""What the plots share."""

from __future__ import annotations

from collections.abc import Iterable
from typing import TYPE_CHECKING, Any

from .._extras import require

if TYPE_CHECKING:
    from matplotlib.axes import Axes


def axes(ax: Axes | None) -> Axes:
    """`ax`, or the Axes of a new figure."""
    if ax is None:
        return require("matplotlib.pyplot", extra="plot").subplots(layout="constrained")[1]
    if not isinstance(ax, require("matplotlib.axes", extra="plot").Axes):
        raise TypeError(f"ax must be one matplotlib Axes, not {type(ax).__name__}")
    return ax


def literal(text: Any, width: int = 28) -> str:
    """A name from the user's data as a label: short, and with dollar signs that don't start mathematics."""
    text = " ".join(str(text).split())
    return (text if len(text) <= width else text[: width - 1] + "…").replace("$", r"\$")


def labels(names: Iterable[Any], count: int) -> list[str]:
    """One label for each of `count` entries."""
    names = list(names)
    if len(names) != count:
        raise ValueError(f"names must have {count} entries, not {len(names)}")
    return [literal(name) for name in names]


def whole_ticks(axis: Any) -> None:
    locator = require("matplotlib.ticker", extra="plot").MaxNLocator
    axis.set_major_locator(locator("auto", integer=True, steps=[1, 2, 5, 10], min_n_ticks=1))
