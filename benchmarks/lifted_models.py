"""What `lifted` gains inside CVXPY models, and what it costs beside a hand-written loop and DCCP.

Every setting, of the convex models too, is chosen on tuning seeds or in sample, and reported on other data.
"""

import time
import warnings
from collections.abc import Callable, Iterator, Sequence
from itertools import product
from typing import Any

import cvxpy as cp
import numpy as np
from harness import DATA, error, main, peak_megabytes, table, timed

import ll1model as ll1

RETURNS = DATA / "sp500_2010" / "returns.csv"
TUNING, HELD_OUT = range(5), range(1000, 1020)

Setting = tuple[float, ll1.Penalty]  # a strength and a penalty; L1 stands for CVXPY's own convex model


def minimise(cost: cp.Expression, constraints: Sequence[cp.Constraint] = (), **options: Any) -> cp.Problem:
    """Solve by DCA if there is a lifted term, and else by Clarabel."""
    problem = cp.Problem(cp.Minimize(cost), list(constraints))
    problem.solve(**{"solver": "CLARABEL"} if problem.is_dcp() else {"method": "ll1"}, **options)
    return problem


def term(setting: Setting, expression: cp.Expression, axis: int | None = None) -> cp.Expression:
    strength, penalty = setting
    if not isinstance(penalty, ll1.L1):
        return strength * ll1.lifted(expression, penalty, axis=axis)
    return strength * (cp.norm1(expression) if axis is None else cp.sum(cp.norm(expression, axis=axis)))


def convex(*strengths: float) -> list[Setting]:
    return [(strength, ll1.L1()) for strength in strengths]


def tuned(error_of: Callable[[Setting, int], float], settings: list[Setting]) -> Setting:
    """The setting of least mean error on the tuning seeds."""
    return min(settings, key=lambda setting: np.mean([error_of(setting, seed) for seed in TUNING]))


def label(setting: Setting) -> str:
    return f"{setting[0]:g} × {setting[1]}"


def tracking() -> None:
    if not RETURNS.exists():
        print("\nIndex tracking is skipped: it needs the S&P 500 returns in ../shared/data.")
        return
    returns = 1e4 * np.loadtxt(RETURNS, delimiter=",", skiprows=1, usecols=range(1, 388))
    index, stocks = returns[:, 0], returns[:, 1:]
    train, test = slice(126), slice(126, None)

    def fit(columns: np.ndarray, setting: Setting | None = None) -> np.ndarray:
        w = cp.Variable(len(columns), nonneg=True)
        cost = cp.sum_squares(stocks[train, columns] @ w - index[train]) / 126
        if setting:
            cost += term(setting, w)
        minimise(cost, [cp.sum(w) == 1, w <= 0.5])
        weights = np.zeros(stocks.shape[1])
        weights[columns] = w.value
        return weights

    def errors(w: np.ndarray) -> list[float]:
        return [float(np.sqrt(np.mean((stocks[days] @ w - index[days]) ** 2))) for days in (train, test)]

    everything = np.arange(stocks.shape[1])
    ranked = np.argsort(-fit(everything))
    grid = product((40, 20, 10, 5, 2.5, 1.2, 0.6, 0.3), map(ll1.LogSum, (1e-4, 1e-3, 1e-2)))
    funds = {setting: fit(everything, setting) for setting in grid}
    rows = []
    for most in (10, 20, 30, 40, 60):
        allowed = [setting for setting, w in funds.items() if np.count_nonzero(w) <= most]
        best = min(allowed, key=lambda setting: errors(funds[setting])[0])
        held = np.count_nonzero(funds[best])
        rows.append([most, label(best), held, *errors(funds[best]), *errors(fit(ranked[:held]))])
    header = ["At most", "Best in sample", "Stocks", "Log-sum, in", "Log-sum, out"]
    table(
        "Tracking the S&P 500 in 2010: RMS error in basis points, 126 days in sample and 126 out",
        [*header, "Largest dense weights, in", "Largest dense weights, out"],
        rows,
    )


def steps(n: int, seed: int) -> tuple[np.ndarray, np.ndarray]:
    """A signal with a jump every 200 samples on average, and a noisy copy."""
    rng = np.random.default_rng(seed)
    signal = np.cumsum(rng.normal(size=n) * (rng.random(n) < 0.005))
    return signal, signal + 0.2 * rng.normal(size=n)


def variation() -> None:
    def run(setting: Setting, seed: int, n: int, **options: Any) -> tuple[float, int, int, float]:
        (signal, y), x = steps(n, seed), cp.Variable(n)
        _, seconds = timed(minimise, cp.sum_squares(x - y) / 2 + term(setting, cp.diff(x)), **options)
        found, true = (np.count_nonzero(np.abs(np.diff(z)) > 1e-5) for z in (x.value, signal))
        return float(np.sqrt(np.mean((x.value - signal) ** 2))), found, true, seconds

    def tuning_error(setting: Setting, seed: int) -> float:
        """On shorter signals with the same rate of jumps."""
        return run(setting, seed, 2000, **{} if isinstance(setting[1], ll1.L1) else {"tol": 1e-3})[0]

    log_sums = [(slope * a, ll1.LogSum(a)) for slope in (1, 2, 4, 8) for a in (0.03, 0.1, 0.3)]
    rows = []
    for settings in (convex(0.35, 0.5, 0.7, 1, 1.4, 2, 3, 4), log_sums):
        best = tuned(tuning_error, settings)
        rows.append([label(best), *np.mean([run(best, seed, 10_000) for seed in HELD_OUT[:5]], axis=0)])
    header = ["Penalty, as tuned", "RMS error", "Jumps", "True jumps", "Seconds"]
    table("Total variation on 10,000 samples: means over 5 held-out signals", header, rows)
    print(f"\nPeak memory of the process: {peak_megabytes()} MB.")


def row_sparse(setting: Setting, seed: int) -> float:
    rng = np.random.default_rng(seed)
    A, truth = rng.normal(size=(24, 80)), np.zeros((80, 4))
    truth[rng.choice(80, 13, replace=False)] = rng.normal(size=(13, 4))
    X = cp.Variable(truth.shape)
    minimise(term(setting, X, axis=1), [A @ truth == A @ X])
    return error(X.value, truth)


def logistic(setting: Setting, seed: int) -> float:
    rng = np.random.default_rng(seed)
    A, truth = rng.normal(size=(300, 60)), np.zeros(60)
    truth[:5] = 1.5 * rng.choice([-1, 1], 5)
    labels = np.where(rng.logistic(size=300) < A @ truth, 1, -1)
    w = cp.Variable(60)
    minimise(cp.sum(cp.logistic(-cp.multiply(labels, A @ w))) / 300 + term(setting, w))
    return error(w.value, truth)


def outliers(setting: Setting, seed: int) -> float:
    rng = np.random.default_rng(seed)
    A, truth = rng.normal(size=(100, 40)), rng.normal(size=40)
    y = A @ truth + 0.01 * rng.normal(size=100)
    y[:30] += 10 + 10 * rng.random(30)
    x = cp.Variable(40)
    minimise(term(setting, A @ x - y))
    return error(x.value, truth)


def recovery() -> None:
    log_sums = [(1, ll1.LogSum(a)) for a in (0.03, 0.1, 0.3, 1, 3)]
    strengths = convex(0.002, 0.004, 0.008, 0.012, 0.018, 0.03)
    mcps = [(1, ll1.MCP(a, b)) for a in (0.025, 0.05, 0.075) for b in (8, 20)]
    trims = [(1, ll1.Trimmed(k)) for k in (25, 35, 45)]
    studies = [
        ("13 nonzero rows of 80, from 24×4 measurements", row_sparse, 1e-4, convex(1), log_sums),
        ("Logistic regression, 5 of 60 features", logistic, 0.25, strengths, mcps),
        ("100×40 regression with 30% gross outliers", outliers, 1e-2, convex(1), log_sums + trims),
    ]
    rows = []
    for name, study, bound, *families in studies:
        for best in (tuned(study, settings) for settings in families):
            errors = np.array([study(best, seed) for seed in HELD_OUT])
            rows.append([name, label(best), np.median(errors), bound, np.sum(errors <= bound)])
    header = ["Model", "Penalty, as tuned", "Median", "Bound", "Draws within it"]
    table(f"Relative error over {len(HELD_OUT)} held-out draws", header, rows)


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
    for seed in HELD_OUT[:5]:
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
    # `variation` goes first, so that the peak memory is its own.
    main(variation, tracking, recovery, overhead, beside_dccp)
