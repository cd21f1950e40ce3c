"""The default solver beside its peers, on dense problems.

Each peer first picks its best setting for the kind of problem, on seeds that are not reported. Set TRIALS in
the environment for other than 100 trials a cell.
"""

import os
from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import numpy as np
from harness import error, main, table, timed
from peers import PEERS, Peer

import ll1model as ll1
from ll1model.experiments import DCT, Gaussian, Instance

TRIALS = int(os.environ.get("TRIALS", 100))
REPORTED = range(50_000, 50_000 + TRIALS)
TUNING = range(40_000, 40_000 + min(TRIALS, 8))
SUCCESS = 1e-2  # the paper's bound on the relative error

Solver = Callable[[Instance], np.ndarray]


def ours(case: Instance, **options: Any) -> np.ndarray:
    return ll1.solve(case.A, case.b, noise=case.noise, **options).x


def theirs(peer: Peer, setting: Any, case: Instance) -> np.ndarray:
    return peer.solve(case.A, case.b, setting, case.noise)


def measure(solvers: dict[str, Solver], cases: Sequence[Instance]) -> dict[str, np.ndarray]:
    """Rows of (relative error, seconds). The solvers take turns, so that they meet the same machine."""
    rows: dict[str, list[tuple[float, float]]] = {name: [] for name in solvers}
    for case in cases:
        for name, solver in solvers.items():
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
    for label, family in (("Gaussian", Gaussian), ("DCT F = 10", partial(DCT, F=10))):
        solvers = tuned(list(PEERS), [family(s=s).draw(seed) for s in (10, 14) for seed in TUNING])
        for s in (10, 14, 18, 22, 26):
            runs = measure(solvers, [family(s=s).draw(seed) for seed in REPORTED])
            rates.append([label, s, *(round(100 * np.mean(run[:, 0] <= SUCCESS)) for run in runs.values())])
            medians = {name: np.median(run[:, 1]) for name, run in runs.items()}
            if s == 10:
                times.append(
                    [label, *(f"{1e3 * t:.1f} ({medians['HiGHS'] / t:.1f}×)" for t in medians.values())]
                )
            if s == 26 and (failed := runs["ll1model"][:, 0] > SUCCESS).any():
                spent, theirs_spent = (np.median(runs[name][failed, 1]) for name in ("ll1model", "HiGHS"))
                give_ups.append([label, round(1e3 * spent), round(1e3 * theirs_spent), spent / theirs_spent])
    table(f"Success at 64×1024, % of {TRIALS} trials", ["Matrix", "s", *solvers], rates)
    table("Median ms at s = 10 (times faster than HiGHS)", ["Matrix", *solvers], times)
    table("Median time to give up, at s = 26", ["Matrix", "ll1model, ms", "HiGHS, ms", "Ratio"], give_ups)


def effort() -> None:
    cases = [Gaussian(s=26).draw(seed) for seed in REPORTED]
    runs = measure({str(level): partial(ours, effort=level) for level in (0, 1, 4, 16)}, cases)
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
            [m, *(f"{np.median(run[:, 0] / best):.2f} ({1e3 * np.median(run[:, 1]):.0f})" for run in runs)]
        )
    title = "130 nonzeros in 512, σ = 0.01: median error over least squares on the true support (median ms)"
    table(title, ["m", *solvers], rows)


if __name__ == "__main__":
    main(success, noise, effort)
