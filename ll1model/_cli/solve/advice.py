"""What to try next, in the command line's spelling."""

import argparse
import re

import numpy as np

from ..._arrays import Array, norm, squared
from ..._files.answers import Answer
from ..._files.data import counted
from .regression import Design

_NAMES = "noise|epsilon|gamma|alpha|bounds|total|method|backend|effort|rho|beta|seed|solver|tol|penalty"
_LEAST_SQUARES_WORK = 2e9
_MOST_DIGITS = 12


def respelled(message: str) -> str:
    """A message of `ll1model.solve`, with flags for its keyword arguments."""
    message = re.sub(r"\b(max_iter|time_limit)\b=?", lambda match: "--" + match[1].replace("_", "-"), message)
    message = re.sub(rf"(?<![\w-])({_NAMES})=(?:'(\w+)'|([\d.e+-]*\d))?", _flag, message)
    return re.sub(rf"^({_NAMES})(?= (must|belongs|=))|(?<= or )(tol)\b", r"--\g<0>", message)


def _flag(match: re.Match[str]) -> str:
    return f"--{match[1]} {match[2] or match[3] or ''}".rstrip()


def is_exact(arguments: argparse.Namespace) -> bool:
    return not (arguments.noise or arguments.epsilon or arguments.gamma)


def on_no_exact_fit(design: Design, arguments: argparse.Namespace) -> str | None:
    """Why Ax = b has no solution and which flag to add, or None if the constraints are to blame."""
    (m, n), A, b = design.problem.A.shape, design.A, design.b.reshape(len(design.b), -1)
    advice = "--noise SIGMA, the deviation of the noise in b"
    if m * n * min(m, n) <= _LEAST_SQUARES_WORK and m * n <= 2e7:
        dense = A.toarray() if hasattr(A, "toarray") else A
        fit, _, rank, _ = np.linalg.lstsq(dense, b)
        misfit = norm(dense @ fit - b)
        if rank == len(b) or misfit <= 1e-13 * norm(b):
            return None
        sigma = misfit / np.sqrt((len(b) - rank) * b.shape[1])
        advice = f"--noise {_rounded_up(sigma)}, the deviation of the noise as least squares estimates it"
    elif m <= n:
        return None
    constant = " A regression usually needs --intercept too." if _lacks_intercept(design, arguments) else ""
    cause = f"no x fits Ax = b exactly, with {counted(m, 'row')} and {counted(n, 'column')}"
    return f"{cause}. Add {advice}; or --epsilon or --gamma.{constant}"


def on_answer(design: Design, answer: Answer, arguments: argparse.Namespace) -> list[str]:
    x, m = answer.result.x, len(design.b)
    hints = []
    unexplained = is_exact(arguments) and x.ndim == 1 and np.count_nonzero(x) > max(4, 0.9 * m)
    if unexplained and (sigma := _rounding_noise(design, x)):
        hints.append(
            f"The files' numbers look rounded: to allow for that alone, add --noise {_rounded_up(sigma)}"
        )
    if not is_exact(arguments) and _lacks_intercept(design, arguments):
        hints.append("No intercept was fitted: --intercept adds one.")
    return hints


def _lacks_intercept(design: Design, arguments: argparse.Namespace) -> bool:
    regression = arguments.target is not None and design.problem.names is not None
    return regression and not arguments.intercept and arguments.total is None


def _rounding_noise(design: Design, x: Array) -> float:
    """The deviation that rounding the files' digits puts into Ax − b: a step h gives a variance of h²/12."""
    A, b = design.problem.A, design.problem.b
    if hasattr(A, "toarray") or np.iscomplexobj(x):
        return 0.0
    support = np.flatnonzero(x)
    variances = squared(_steps(b)) + squared(_steps(A[:, support])) @ squared(x[support])
    return float(np.sqrt(variances.mean() / 12))


def _steps(values: Array) -> Array:
    """The unit of each entry's last digit, if all have few decimals or few significant digits, and else 0."""
    size = np.abs(values.astype(float))
    leading = 10 ** np.floor(np.log10(np.where(size > 1e-280, size, 1e-280)))
    steps = np.zeros_like(size)
    if (size == size.round()).all():
        return steps
    for unit in (np.full_like(size, leading.max()), leading):
        for digits in range(_MOST_DIGITS):
            counts = size / (step := unit / 10**digits)
            if np.abs(counts - counts.round()).max() < 1e-3:
                steps = np.maximum(steps, step)
                break
    return steps


def _rounded_up(value: float) -> str:
    unit = 10 ** (np.floor(np.log10(value)) - 1)
    return f"{np.ceil(value / unit) * unit:.2g}"
