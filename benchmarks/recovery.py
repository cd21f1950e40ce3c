"""The default solver beside its peers, on dense problems.

Each peer first picks its best setting for the kind of problem, on seeds that are not reported. Set TRIALS in
the environment for other than 100 trials a cell, and FIGURE to a path for the README's picture.
"""

import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from harness import error, main, table, timed
from matplotlib.figure import Figure
from peers import PEERS, Peer

import ll1model as ll1
from ll1model.experiments import DCT, Gaussian, Instance

TRIALS = int(os.environ.get("TRIALS", 100))
REPORTED = range(50_000, 50_000 + TRIALS)
TUNING = range(40_000, 40_000 + min(TRIALS, 8))
SLOW = {"SPGL1": 20, "pyproximal": 20}  # these get only the first few trials
LEVELS = (10, 14, 18, 22, 26)
SUCCESS = 1e-2  # the paper's bound on the relative error

Solver = Callable[[Instance], np.ndarray]


def ours(case: Instance, **options: Any) -> np.ndarray:
    return ll1.solve(case.A, case.b, noise=case.noise, **options).x


def theirs(peer: Peer, setting: Any, case: Instance) -> np.ndarray:
    return peer.solve(case.A, case.b, setting, case.noise)


def measure(solvers: dict[str, Solver], cases: Sequence[Instance]) -> dict[str, np.ndarray]:
    """Rows of (relative error, seconds). The solvers take turns in blocks, so that they meet the same machine."""
    rows: dict[str, list[tuple[float, float]]] = {name: [] for name in solvers}
    for start in range(0, len(cases), 10):
        for name, solver in solvers.items():
            for case in cases[start : start + 10] if start < SLOW.get(name, len(cases)) else ():
                x, seconds = timed(solver, case)
                rows[name].append((error(x, case.x), seconds))
    return {name: np.array(values) for name, values in rows.items()}


def tuned(names: Sequence[str], cases: Sequence[Instance]) -> dict[str, Solver]:
    """Each peer at the setting with the most successes and then the least time, or under noise the least error."""

    def badness(solver: Solver) -> tuple[float, float]:
        solver(cases[0])  # compiles skglm
        errors, seconds = measure({"": solver}, cases)[""].T
        return np.median(errors) if cases[0].noise else np.sum(errors > SUCCESS), np.median(seconds)

    ours(cases[0])
    choices = {
        name: [partial(theirs, PEERS[name], setting) for setting in PEERS[name].settings] for name in names
    }
    return {"ll1model": ours} | {name: min(solvers, key=badness) for name, solvers in choices.items()}


def success() -> None:
    rates, times, give_ups = [], [], []
    curves: dict[str, dict[str, list[tuple[int, int]]]] = {}
    for label, family in (("Gaussian", Gaussian), ("DCT F = 10", partial(DCT, F=10))):
        easy, hard = (tuned(list(PEERS), [family(s=s).draw(seed) for seed in TUNING]) for s in (10, 14))
        for s in LEVELS:
            runs = measure(easy if s == 10 else hard, [family(s=s).draw(seed) for seed in REPORTED])
            rates.append([label, s, *(round(100 * np.mean(run[:, 0] <= SUCCESS)) for run in runs.values())])
            for name, run in runs.items():
                curves.setdefault(label, {}).setdefault(name, []).append(
                    (sum(run[:, 0] <= SUCCESS), len(run))
                )
            medians = {name: np.median(run[:, 1]) for name, run in runs.items()}
            if s == 10:
                times.append(
                    [label, *(f"{1e3 * t:.1f} ({medians['HiGHS'] / t:.1f}×)" for t in medians.values())]
                )
            if s == LEVELS[-1] and (failed := runs["ll1model"][:, 0] > SUCCESS).any():
                spent, theirs_spent = (np.median(runs[name][failed, 1]) for name in ("ll1model", "HiGHS"))
                give_ups.append([label, round(1e3 * spent), round(1e3 * theirs_spent), spent / theirs_spent])
    table(f"Success at 64×1024, % of {TRIALS} trials", ["Matrix", "s", *easy], rates)
    table("Median ms at s = 10 (times faster than HiGHS)", ["Matrix", *easy], times)
    table(f"Median time to give up, at s = {s}", ["Matrix", "ll1model, ms", "HiGHS, ms", "Ratio"], give_ups)
    if path := os.environ.get("FIGURE"):
        draw(curves, path)


def draw(curves: dict[str, dict[str, list[tuple[int, int]]]], path: str) -> None:
    figure = Figure(figsize=(9, 3.2), layout="constrained")
    for ax, (label, solvers) in zip(figure.subplots(1, 2, sharey=True), curves.items(), strict=True):
        for (name, counts), marker in zip(solvers.items(), "osv^Dx", strict=True):
            style = {"linewidth": 3, "zorder": 3} if name == "ll1model" else {"linewidth": 1, "markersize": 4}
            ax.plot(LEVELS, [100 * won / tried for won, tried in counts], marker=marker, label=name, **style)
        ax.set(title=f"{label}, 64×1024", xlabel="nonzeros", ylabel="recovered, %", xticks=LEVELS)
        ax.label_outer()
        ax.spines[["top", "right"]].set_visible(False)
    figure.legend(*ax.get_legend_handles_labels(), loc="outside right center", frameon=False)
    figure.savefig(path, dpi=110)


def effort() -> None:
    cases = [Gaussian(s=26).draw(seed) for seed in REPORTED]
    runs = measure({str(level): partial(ours, effort=level) for level in (0, 1, 4)}, cases)
    rows = [
        [level, round(100 * np.mean(run[:, 0] <= SUCCESS)), run[:, 1].max()] for level, run in runs.items()
    ]
    table("`effort` at 64×1024 Gaussian, s = 26", ["effort", "Success, %", "Longest solve, s"], rows)


def noise() -> None:
    def oracle(case: Instance) -> float:
        on = case.x != 0
        return error(np.linalg.lstsq(case.A[:, on], case.b)[0], case.x[on])

    rows = []
    for m in (220, 250, 300):
        family = Gaussian(m=m, n=512, s=130, noise=0.01, normalize=True)
        solvers = tuned([name for name in PEERS if name != "HiGHS"], [family.draw(seed) for seed in TUNING])
        cases = [family.draw(seed) for seed in REPORTED]
        best, runs = np.array([oracle(case) for case in cases]), measure(solvers, cases).values()
        rows.append(
            [
                m,
                *(
                    f"{np.median(run[:, 0] / best[: len(run)]):.2f} ({1e3 * np.median(run[:, 1]):.0f})"
                    for run in runs
                ),
            ]
        )
    title = "130 nonzeros in 512, σ = 0.01: median error over least squares on the true support (median ms)"
    table(title, ["m", *solvers], rows)


if __name__ == "__main__":
    main(success, noise, effort)
