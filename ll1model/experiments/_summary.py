"""Finished trials, and their statistics."""

import os
from dataclasses import dataclass
from pathlib import Path
from statistics import fmean, median
from typing import Any

from .._arrays import number
from ._identity import problem_key
from ._markdown import table
from ._records import Record, read

SUCCESS = 1e-2  # the paper's bound on the relative error


@dataclass(frozen=True, repr=False)
class Trials:
    """The records of a run, by problem, then solver, then trial. Printing it gives a Markdown table.

    A trial succeeds if ‖x − x*‖₂ ≤ `tolerance`·‖x*‖₂. One whose solver failed never does.

    >>> from ll1model.experiments import Gaussian, run_trials
    >>> (row,) = run_trials(Gaussian(m=20, n=60, s=2), ["l1"], trials=4).summary()
    >>> row["s"], row["solver"], row["rate"], round(row["rate_low"], 2)
    (2, 'l1', 1.0, 0.51)
    """

    records: tuple[Record, ...]

    @classmethod
    def load(cls, path: str | os.PathLike[str]) -> "Trials":
        """Every trial in a saved file, even of an unfinished run, sorted by problem and solver."""
        unique = {(problem_key(r.problem), r.solver, r.trial): r for r in read(Path(path)).records}
        return cls(tuple(sorted(unique.values(), key=_place)))

    @property
    def failures(self) -> tuple[Record, ...]:
        """The trials in which the solver raised, or gave no usable answer."""
        return tuple(record for record in self.records if record.failure is not None)

    def successes(self, tolerance: float = SUCCESS) -> dict[str, list[int]]:
        """Each solver's count of successes on each problem, as `ll1model.plot.success` takes them."""
        tolerance, cells = number("tolerance", tolerance, at_least=0), self._cells()
        problems, solvers = (dict.fromkeys(key[part] for key in cells) for part in (0, 1))
        return {
            solver: [_count(cells.get((problem, solver), []), tolerance) for problem in problems]
            for solver in solvers
        }

    def summary(self, tolerance: float = SUCCESS) -> list[dict[str, Any]]:
        """A row for each problem and solver: the problem's settings, then the statistics.

        `rate_low` and `rate_high` are Wilson's 95% interval. Errors are ‖x − x*‖₂, infinite after a failure.
        `oracle_ratio` is the median ratio of the error to that of least squares on the true support.
        """
        tolerance = number("tolerance", tolerance, at_least=0)
        return [records[0].problem | _statistics(records, tolerance) for records in self._cells().values()]

    def _cells(self) -> dict[tuple[str, str], list[Record]]:
        cells: dict[tuple[str, str], list[Record]] = {}
        for record in self.records:
            cells.setdefault((problem_key(record.problem), record.solver), []).append(record)
        return cells

    def __str__(self) -> str:
        problems = [records[0].problem for records in self._cells().values()]
        varied = {
            name for p in problems for name in p if any(q.get(name, p[name]) != p[name] for q in problems)
        }
        rows = [
            [
                " ".join(
                    [problem["kind"], *(f"{k}={v}" for k, v in problem.items() if k in varied - {"kind"})]
                ),
                row["solver"],
                f"{row['successes']}/{row['trials']}",
                f"{row['median_error']:.2g}",
                f"{1000 * row['median_seconds']:.1f}",
                row["failures"],
            ]
            for problem, row in zip(problems, self.summary(), strict=True)
        ]
        return table(["problem", "solver", "successes", "median error", "median ms", "failures"], rows)

    def _repr_markdown_(self) -> str:
        return str(self)

    def __repr__(self) -> str:
        return f"Trials(records={len(self.records)}, failures={len(self.failures)})"


def failure_report(trials: Trials) -> list[str]:
    """A sentence for each solver that failed."""
    lines = []
    for solver in dict.fromkeys(record.solver for record in trials.failures):
        own = [record for record in trials.records if record.solver == solver]
        failed = [record for record in own if record.failure is not None]
        lines.append(f"{solver} failed in {len(failed)} of {len(own)} trials, first with {failed[0].failure}")
    return lines


def wilson(k: int, n: int) -> tuple[float, float]:
    """The 95% score interval for a rate, after k successes in n trials."""
    from scipy.stats import binomtest

    low, high = binomtest(k, n).proportion_ci(method="wilson")
    return float(low), float(high)


def _place(record: Record) -> tuple[Any, ...]:
    values = [
        (value, "") if isinstance(value, int | float) else (0, str(value))
        for value in record.problem.values()
    ]
    return values, record.solver, record.trial


def _count(records: list[Record], tolerance: float) -> int:
    return sum(record.relative_error <= tolerance for record in records)


def _statistics(records: list[Record], tolerance: float) -> dict[str, Any]:
    n, k = len(records), _count(records, tolerance)
    low, high = wilson(k, n)
    ratios = [record.error / record.oracle_error for record in records if record.oracle_error]
    return {
        "solver": records[0].solver,
        "trials": n,
        "successes": k,
        "failures": sum(record.failure is not None for record in records),
        "rate": k / n,
        "rate_low": low,
        "rate_high": high,
        "mean_error": fmean(record.error for record in records),
        "median_error": median(record.error for record in records),
        "oracle_ratio": median(ratios) if ratios else None,
        "median_seconds": median(record.seconds for record in records),
        "mean_cpu_seconds": fmean(record.cpu_seconds for record in records),
    }
