"""The figure of `--plot`."""

import math
import warnings
from pathlib import Path

from ... import plot
from ..._extras import require
from ..._files.answers import Answer

_SUFFIXES = (".png", ".pdf", ".svg", ".eps", ".jpg", ".jpeg")
_MOST_PROBLEMS = 4


def check_picture(path: str) -> None:
    if Path(path).suffix.lower() not in _SUFFIXES:
        raise ValueError(f"--plot {path}: the extension must be one of {', '.join(_SUFFIXES)}")
    require("matplotlib", extra="plot")


def write_picture(answer: Answer, path: Path) -> None:
    """x beside its history, for each of the first few right-hand sides. It needs no display."""
    result = answer.result
    problems = [(result.x, result.history)]
    if result.x.ndim == 2:
        problems = list(zip(result.x.T, result.history, strict=True))
    rows = min(len(problems), _MOST_PROBLEMS)
    figure = require("matplotlib.figure", extra="plot").Figure((11, 1 + 3 * rows), layout="constrained")
    for j, (left, right) in enumerate(figure.subplots(rows, 2, squeeze=False, width_ratios=(3, 2))):
        x, history = problems[j]
        plot.signal(x, names=answer.problem.names, ax=left)
        penalised = any(math.isfinite(step.alpha) for step in history[-1:])
        plot.convergence(history, "objective" if penalised else "residual", ax=right)
        if len(problems) > 1:
            left.set_title(f"problem {j + 1} of {len(problems):,}", loc="left")
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing")  # one for each letter, and plain in the picture
        figure.savefig(path, dpi=150)
