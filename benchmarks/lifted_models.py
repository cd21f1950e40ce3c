"""What `lifted` gains inside CVXPY models, and what it costs beside a hand-written loop and DCCP."""

import time
import warnings
from collections.abc import Iterator, Sequence
from typing import Any

import cvxpy as cp
import numpy as np
from harness import DATA, error, main, peak_megabytes, table

import ll1model as ll1

RETURNS = DATA / "sp500_2010" / "returns.csv"


def minimise(cost: cp.Expression, constraints: Sequence[cp.Constraint] = (), **options: Any) -> cp.Problem:
    """Solve by DCA if there is a lifted term, and else by Clarabel."""
    problem = cp.Problem(cp.Minimize(cost), list(constraints))
    problem.solve(**{"solver": "CLARABEL"} if problem.is_dcp() else {"method": "ll1"}, **options)
    return problem


def tracking() -> None:
    if not RETURNS.exists():
        print("\nIndex tracking is skipped: it needs the S&P 500 returns in ../shared/data.")
        return
    returns = 1e4 * np.loadtxt(RETURNS, delimiter=",", skiprows=1, usecols=range(1, 388))
    index, stocks = returns[:, 0], returns[:, 1:]
    train, test = slice(126), slice(126, None)

    def fit(columns: np.ndarray, strength: float = 0.0) -> np.ndarray:
        w = cp.Variable(len(columns), nonneg=True)
        cost = cp.sum_squares(stocks[train, columns] @ w - index[train]) / 126
        if strength:
            cost += strength * ll1.lifted(w, ll1.LogSum(a=1e-3))
        minimise(cost, [cp.sum(w) == 1, w <= 0.5])
        weights = np.zeros(stocks.shape[1])
        weights[columns] = w.value
        return weights

    def errors(w: np.ndarray) -> list[float]:
        return [float(np.sqrt(np.mean((stocks[days] @ w - index[days]) ** 2))) for days in (train, test)]

    everything = np.arange(stocks.shape[1])
    ranked = np.argsort(-fit(everything))
    rows = []
    for strength in (30, 10, 3, 1, 0.3):
        w = fit(everything, strength)
        held = np.count_nonzero(w)
        rows.append([held, *errors(w), *errors(fit(ranked[:held]))])
    table(
        "Tracking the S&P 500 in 2010: RMS error in basis points, 126 days in sample and 126 out",
        ["Stocks", "Log-sum, in", "Log-sum, out", "Largest dense weights, in", "Largest dense weights, out"],
        rows,
    )


def steps(n: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """A signal with a jump every 200 samples on average, and a noisy copy."""
    rng = np.random.default_rng(seed)
    signal = np.cumsum(rng.normal(size=n) * (rng.random(n) < 0.005))
    return signal, signal + 0.2 * rng.normal(size=n)


def variation() -> None:
    signal, y = steps(10_000, seed=1)
    x = cp.Variable(y.size)

    def run(term: cp.Expression) -> tuple[float, int, float]:
        began = time.process_time()
        minimise(cp.sum_squares(x - y) / 2 + term, warm_start=False)
        jumps = np.count_nonzero(np.abs(np.diff(x.value)) > 1e-5)
        return float(np.sqrt(np.mean((x.value - signal) ** 2))), jumps, time.process_time() - began

    convex = min(run(strength * cp.norm1(cp.diff(x))) for strength in (0.5, 0.7, 1, 1.4, 2, 3))
    rows = [
        ["Convex, at the best of 6 strengths", *convex],
        ["Log-sum", *run(0.2 * ll1.lifted(cp.diff(x), ll1.LogSum(a=0.1)))],
    ]
    title = f"Total variation on 10,000 samples with {np.count_nonzero(np.diff(signal))} jumps"
    table(title, ["Penalty", "RMS error", "Jumps", "Seconds"], rows)
    print(f"\nPeak memory of the process: {peak_megabytes()} MB.")


def row_sparse(rng: np.random.Generator) -> Iterator[float]:
    A, truth = rng.normal(size=(24, 80)), np.zeros((80, 4))
    truth[rng.choice(80, 13, replace=False)] = rng.normal(size=(13, 4))
    X = cp.Variable(truth.shape)
    for term in (cp.sum(cp.norm(X, axis=1)), ll1.lifted(X, ll1.LogSum(a=0.5), axis=1)):
        minimise(term, [A @ truth == A @ X], warm_start=False)
        yield error(X.value, truth)


def logistic(rng: np.random.Generator) -> Iterator[float]:
    A, truth = rng.normal(size=(300, 60)), np.zeros(60)
    truth[:5] = 1.5 * rng.choice([-1, 1], 5)
    labels = np.where(rng.logistic(size=300) < A @ truth, 1, -1)
    w = cp.Variable(60)
    loss = cp.sum(cp.logistic(-cp.multiply(labels, A @ w))) / 300

    def error_with(term: cp.Expression) -> float:
        minimise(loss + term, warm_start=False)
        return error(w.value, truth)

    yield min(error_with(strength * cp.norm1(w)) for strength in (0.003, 0.006, 0.012, 0.025))
    yield error_with(ll1.lifted(w, ll1.MCP(a=0.05, b=15)))


def outliers(rng: np.random.Generator) -> Iterator[float]:
    A, truth = rng.normal(size=(100, 40)), rng.normal(size=40)
    y = A @ truth + 0.01 * rng.normal(size=100)
    y[:30] += 10 + 10 * rng.random(30)
    x = cp.Variable(40)
    for term in (cp.norm1(A @ x - y), ll1.lifted(A @ x - y, ll1.Trimmed(35))):
        minimise(term, warm_start=False)
        yield error(x.value, truth)


def recovery() -> None:
    studies = [
        ("13 nonzero rows of 80, from 24×4 measurements; ℓ2,1 and log-sum", row_sparse, 1e-4),
        ("Logistic regression, 5 of 60 features; ℓ1 at its best of 4 strengths and MCP", logistic, 0.25),
        ("100×40 regression with 30% gross outliers; ℓ1 and Trimmed(35) residuals", outliers, 1e-2),
    ]
    rows = []
    for name, study, bound in studies:
        errors = np.array([list(study(np.random.default_rng(seed))) for seed in range(100, 110)])
        rows.append([name, *np.median(errors, axis=0), bound, *(errors <= bound).sum(axis=0)])
    header = ["Model", "Convex", "Lifted", "Bound", "Convex within it", "Lifted within it"]
    table("Median relative error over 10 draws", header, rows)


def timed_models() -> Iterator[tuple[str, Any, cp.Expression, float, list[cp.Constraint]]]:
    """Each one's name, loss, penalised expression, strength and constraints."""
    rng = np.random.default_rng(0)
    A, truth, x = rng.normal(size=(64, 512)), np.zeros(512), cp.Variable(512)
    truth[:14] = rng.normal(size=14)
    yield "Ax = b, 64×512", 0, x, 1, [A @ x == A @ truth]
    b = A @ truth + 0.05 * rng.normal(size=64)
    yield "Least squares, 64×512", cp.sum_squares(A @ x - b), x, 0.1, []
    w, labels = cp.Variable(64), np.sign(A.T[:, :4].sum(axis=1) + rng.normal(size=512))
    yield "Logistic, 512×64", cp.sum(cp.logistic(-cp.multiply(labels, A.T @ w))), w, 2, []
    z, (_, y) = cp.Variable(2000), steps(2000, seed=0)
    yield "Total variation, 2,000", cp.sum_squares(z - y) / 2, cp.diff(z), 0.2, []


def by_hand(
    loss: Any, argument: cp.Expression, strength: float, constraints: list[cp.Constraint], count: int
) -> None:
    weights = cp.Parameter(argument.size, nonneg=True, value=np.full(argument.size, 10.0))
    problem = cp.Problem(cp.Minimize(loss + strength * weights @ cp.abs(argument)), constraints)
    for _ in range(count):
        problem.solve(solver="CLARABEL", direct_solve_method="qdldl")
        weights.value = 1 / (np.abs(argument.value) + 0.1)


def overhead() -> None:
    rows = []
    for name, loss, argument, strength, constraints in timed_models():
        ours, theirs = [], []
        for _ in range(3):
            began = time.process_time()
            problem = minimise(
                loss + strength * ll1.lifted(argument, ll1.LogSum(a=0.1)), constraints, warm_start=False
            )
            ours.append(time.process_time() - began)
            count = problem.solver_stats.num_iters
            began = time.process_time()
            by_hand(loss, argument, strength, constraints, count)
            theirs.append(time.process_time() - began)
        rows.append([name, count, min(ours), min(theirs), round(min(ours) / min(theirs), 2)])
    table(
        "Beside a hand-written loop with as many steps (a Parameter for the weights, Clarabel)",
        ["Model, with log-sum", "Steps", "lifted, s", "By hand, s", "Ratio"],
        rows,
    )


def beside_dccp() -> None:
    try:
        import dccp  # noqa: F401  (registers its method)
    except ImportError:
        print("\nThe comparison with DCCP is skipped: it needs the extra ll1model[benchmarks].")
        return
    results = {"lifted": [], "DCCP": [], "DCCP from the ℓ1 solution": []}
    for seed in range(5):
        rng = np.random.default_rng(seed)
        A, truth = rng.random((40, 128)), np.zeros(128)
        truth[:14] = 1 + rng.random(14)
        for name, found in results.items():
            x = cp.Variable(128, nonneg=True)
            constraints, began = [A @ x == A @ truth], time.process_time()
            if name == "lifted":
                minimise(ll1.lifted(x, ll1.LogSum(a=0.1)), constraints)
            else:
                if name != "DCCP":
                    minimise(cp.sum(x), constraints)
                with warnings.catch_warnings(action="ignore"):
                    problem = cp.Problem(cp.Minimize(cp.sum(cp.log(x + 0.1))), constraints)
                    problem.solve(method="dccp", solver="CLARABEL", seed=seed)
            seconds = time.process_time() - began
            found.append([seconds, ll1.LogSum(a=0.1).value(x.value), error(x.value, truth) < 1e-3])
    table(
        "Beside DCCP: min Σ log(x + 0.1) with Ax = b and x ≥ 0, 40×128, 14 nonzeros",
        ["Method", "Mean seconds", "Mean objective", "Share of 5 recovered"],
        [[name, *np.mean(found, axis=0)] for name, found in results.items()],
    )


if __name__ == "__main__":
    main(
        variation, tracking, recovery, overhead, beside_dccp
    )  # variation first, so the peak memory is its own
