"""Matrix-free problems beside SPGL1, memory, many right-hand sides, and the cost of an ADMM step."""

import warnings
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from typing import Any

import numpy as np
import spgl1
from harness import error, main, peak_megabytes, table, timed
from scipy import fft
from scipy.sparse.linalg import LinearOperator

import ll1model as ll1
from ll1model.experiments import Gaussian


def partial_dct(n: int, density: float, seed: int) -> tuple[LinearOperator, np.ndarray, np.ndarray]:
    """m = n/4 rows of the orthonormal DCT, and density·m Gaussian spikes."""
    rng, m = np.random.default_rng(seed), n // 4
    rows, x = np.sort(rng.choice(n, m, replace=False)), np.zeros(n)
    x[rng.choice(n, int(density * m), replace=False)] = rng.standard_normal(int(density * m))

    def adjoint(y: np.ndarray) -> np.ndarray:
        full = np.zeros(n)
        full[rows] = y
        return fft.idct(full, norm="ortho")

    A = LinearOperator((m, n), lambda z: fft.dct(z, norm="ortho")[rows], adjoint, dtype=float)
    return A, A @ x, x


def operators() -> None:
    def spg(A: LinearOperator, b: np.ndarray, tol: float) -> np.ndarray:
        return spgl1.spg_bp(A, b, opt_tol=tol, bp_tol=tol, iter_lim=600)[0]

    A, b, x = partial_dct(2**16, 0.2, 40_000)
    tol = next(tol for tol in (1e-2, 3e-3, 1e-3, 3e-4, 1e-4, 1e-5) if error(spg(A, b, tol), x) <= 1e-4)
    ll1.solve(A, b)
    rows = []
    for density, trials in ((0.2, 100), (0.36, 100)):
        ours, theirs = [], []
        for seed in range(50_000, 50_000 + trials):
            A, b, x = partial_dct(2**16, density, seed)
            result, seconds = timed(ll1.solve, A, b)
            ours.append((error(result.x, x), seconds))
            if len(theirs) < (20 if density == 0.2 else 3):
                found, seconds = timed(spg, A, b, tol)
                theirs.append((error(found, x), seconds))
        cells = [f"{sum(e <= 1e-4 for e, _ in run)}/{len(run)}" for run in (ours, theirs)]
        (our_error, our_time), (their_error, their_time) = np.median(ours, axis=0), np.median(theirs, axis=0)
        rows.append([density, *cells, our_error, their_error, our_time, their_time, their_time / our_time])
    header = ["s/m", "Recovered", "by SPGL1", "Error", "SPGL1's", "Seconds", "SPGL1's", "Times faster"]
    table(f"Partial DCT, n = 65,536, m = n/4 (SPGL1 at tolerance {tol:g})", header, rows)


def _operator_run(n: int) -> list[Any]:
    A, b, x = partial_dct(n, 0.2, 50_000)
    ll1.solve(*partial_dct(4096, 0.2, 0)[:2])
    pair = min(timed(lambda: A.rmatvec(A @ x))[1] for _ in range(5))
    result, seconds = timed(ll1.solve, A, b)
    return [f"partial DCT, n = {n:,}", error(result.x, x), seconds, round(seconds / pair), peak_megabytes()]


def _cvxpy_run() -> list[Any]:
    case = Gaussian(n=10_240, s=6).draw(50_000)
    result, seconds = timed(ll1.solve, case.A, case.b, ll1.LogSum(0.1), method="dca", backend="cvxpy")
    return ["DCA on CVXPY, 64×10,240", error(result.x, case.x), seconds, "", peak_megabytes()]


def memory() -> None:
    with ProcessPoolExecutor(1, get_context("spawn"), max_tasks_per_child=1) as fresh:
        rows = [*fresh.map(_operator_run, [2**16, 2**20]), fresh.submit(_cvxpy_run).result()]
    header = ["Problem", "Error", "Seconds", "In pairs of products", "Peak MB"]
    table("Size, each in a fresh process", header, rows)


def batches() -> None:
    rows = []
    for m, n, s in ((64, 1024, 10), (256, 1024, 50)):
        A = Gaussian(m=m, n=n).draw(0).A
        B = A @ np.column_stack([Gaussian(m=m, n=n, s=s).draw(seed).x for seed in range(256)])
        together, apart = timed(ll1.solve, A, B)[1], sum(timed(ll1.solve, A, b)[1] for b in B.T)
        rows.append([f"{m}×{n}, s = {s}", together, apart, apart / together])
    table("256 right-hand sides", ["Problem", "Together, s", "One by one, s", "Ratio"], rows)


def admm_step() -> None:
    def row(m: int, n: int) -> list[Any]:
        case, steps = Gaussian(m=m, n=n, s=m // 6).draw(0), 1000
        with warnings.catch_warnings(action="ignore", category=ll1.ConvergenceWarning):
            short, long = (
                timed(ll1.solve, case.A, case.b, ll1.G2(), method="admm", tol=0, max_iter=count)[1]
                for count in (steps // 2, steps // 2 + steps)
            )
        bare = timed(lambda: [(case.A @ case.x) @ case.A for _ in range(steps)])[1]
        return [
            f"{m}×{n}",
            round(1e6 * (long - short) / steps),
            round(1e6 * bare / steps),
            (long - short) / bare,
        ]

    header = ["Size", "Step, µs", "Two products, µs", "Ratio"]
    table("One ADMM step, history included", header, [row(64, 1024), row(256, 4096), row(1000, 8000)])


if __name__ == "__main__":
    main(operators, memory, batches, admm_step)
