import cvxpy as cp
import numpy as np
import pytest
from instances import error, gaussian, noisy

import ll1model as ll1

A, _, X = gaussian(20, 60, 4, seed=1, kind="positive")
X /= X.sum()
B = A @ X
ON = np.flatnonzero(X)
OFF = np.flatnonzero(X == 0)
METHODS = {
    "search": {},
    "auto": {"penalty": ll1.LogSum(0.02)},
    "dca": {"method": "dca"},
    "admm": {"method": "admm"},
}


def simplex(x):
    return [x >= 0, cp.sum(x) == 1]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("sigma", [None, 1e-3])
def test_the_simplex_on_the_fast_path(method, sigma):
    result = ll1.solve(A, noisy(B, sigma or 0), noise=sigma, bounds=(0, None), total=1, **METHODS[method])
    assert result.backend == "numpy"
    assert result.x.min() == 0
    assert result.x.sum() == pytest.approx(1, abs=1e-9)
    np.testing.assert_array_equal(result.support, ON)


@pytest.mark.parametrize("method", ["search", "auto", "dca"])
@pytest.mark.parametrize("sigma", [None, 1e-3])
def test_the_simplex_as_cvxpy_constraints_agrees_with_the_fast_path(method, sigma):
    b = noisy(B, sigma or 0)
    result = ll1.solve(A, b, noise=sigma, constraints=simplex, **METHODS[method])
    fast = ll1.solve(A, b, noise=sigma, bounds=(0, None), total=1, **METHODS[method])
    assert result.backend == "cvxpy"
    np.testing.assert_allclose(result.x, fast.x, atol=1e-4)
    np.testing.assert_array_equal(result.support, ON)


BINDING = {
    "cap": (lambda x: [x[ON[0]] <= X[ON[0]] / 2], lambda x: x[ON[0]] - X[ON[0]] / 2),
    "forced": (lambda x: x[OFF[0]] >= 0.1, lambda x: 0.1 - x[OFF[0]]),
    "tie": (lambda x: [x[ON[0]] == x[OFF[1]]], lambda x: abs(x[ON[0]] - x[OFF[1]])),
    "ball": (
        lambda x: [cp.norm(x) <= 0.95 * np.linalg.norm(X)],
        lambda x: np.linalg.norm(x) - 0.95 * np.linalg.norm(X),
    ),
    "own variable": (
        lambda x: [cp.abs(x) <= (t := cp.Variable()), t <= 0.9 * X.max()],
        lambda x: np.abs(x).max() - 0.9 * X.max(),
    ),
}


@pytest.mark.parametrize("name", BINDING)
@pytest.mark.parametrize("given", [{}, {"epsilon": 0.01}, {"noise": 0.003}, {"gamma": 1e3}], ids=str)
@pytest.mark.parametrize("penalty", [None, ll1.MCP(1, 0.2)], ids=repr)
def test_constraints_that_exclude_the_planted_answer_hold_with_exact_zeros(name, given, penalty):
    constraints, violation = BINDING[name]
    result = ll1.solve(A, B, penalty, **given, constraints=constraints, effort=0.2)
    assert result.status == "converged"
    assert violation(result.x) <= 1e-7
    assert np.abs(result.x[result.support]).min() > 1e-9
    assert len(result.support) < 45
    if "gamma" not in given and "noise" not in given:
        assert result.residual <= given.get("epsilon", 0) + 1e-7


@pytest.mark.parametrize("size", [1e-9, 1e7])
def test_constraints_hold_relative_to_the_size_of_x(size):
    cap = size * X[ON[:2]].sum() / 2
    result = ll1.solve(
        A, size * B, ll1.L1(), constraints=lambda x: [x[OFF[:20]] >= 0, x[ON[0]] + x[ON[1]] <= cap]
    )
    assert result.x[OFF[:20]].min() == 0
    assert result.x[ON[:2]].sum() == pytest.approx(cap, rel=1e-8, abs=0)


@pytest.mark.parametrize("name", BINDING)
@pytest.mark.parametrize("given", [{}, {"epsilon": 0.01}, {"gamma": 1e3}], ids=str)
def test_with_l1_the_answer_is_the_convex_optimum(name, given):
    constraints, x = BINDING[name][0], cp.Variable(60)
    stated = list(np.atleast_1d(constraints(x)))
    if "gamma" not in given:
        stated.append(cp.norm(A @ x - B) <= given["epsilon"] if given else A @ x == B)
    cost = cp.norm1(x) + given.get("gamma", 0) / 2 * cp.sum_squares(A @ x - B)
    optimum = cp.Problem(cp.Minimize(cost), stated).solve("CLARABEL")
    assert ll1.solve(A, B, ll1.L1(), **given, constraints=constraints).objective == pytest.approx(
        optimum, rel=1e-6
    )


def test_admm_under_constraints_returns_a_feasible_point_even_at_its_limit():
    with pytest.warns(ll1.ConvergenceWarning):
        result = ll1.solve(A, B, ll1.G2(), method="admm", constraints=simplex, max_iter=5)
    assert result.x.min() >= -1e-9
    assert result.x.sum() == pytest.approx(1)
    assert result.residual < 1e-7


@pytest.mark.parametrize("backend", ["numpy", "cvxpy"])
@pytest.mark.parametrize("given", [{}, {"epsilon": 0.01}, {"noise": 0.003}, {"gamma": 1e3}], ids=str)
def test_bounds_that_bind_or_force_an_entry(backend, given):
    low, high = np.full(60, -1.0), np.full(60, 0.9 * X.max())
    low[OFF[0]] = high[OFF[0]] = 0.05
    result = ll1.solve(A, B, **given, bounds=(low, high), backend=backend, effort=0.2)
    assert ((low <= result.x) & (result.x <= high)).all()
    assert result.residual <= (0.15 if "gamma" in given else 0.03 if given else 1e-8)


def test_a_box_recovers_a_binary_signal_with_more_nonzeros_than_half_the_rows():
    rng = np.random.default_rng(0)
    wide, x = rng.standard_normal((60, 100)), 1.0 * (rng.random(100) < 0.5)
    assert error(ll1.solve(wide, wide @ x, bounds=(0, 1)).x, x) < 1e-8


def test_a_cap_and_a_sum_decide_the_count():
    result = ll1.solve(A, B, epsilon=10, bounds=(0, 0.13), total=1)
    assert len(result.support) == 8


def test_the_function_is_called_once_and_may_be_combined_with_bounds():
    calls = []
    result = ll1.solve(
        A, B, noise=1e-3, bounds=(0, 1), constraints=lambda x: calls.append(x) or [cp.sum(x) == 1]
    )
    assert len(calls) == 1
    assert error(result.x, X) < 1e-8


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ({"constraints": lambda x: [x >= 1, x <= 0]}, "contradict"),
        ({"constraints": lambda x: [x >= 1, x <= 0], "gamma": 1}, "contradict"),
        ({"constraints": lambda x: [cp.norm(x) <= 1e-3], "noise": 1e-3}, "noise"),
        ({"bounds": (0, 1e-3)}, "within the constraints"),
        ({"bounds": (0, 1e-3), "epsilon": 0.01}, "epsilon"),
        ({"bounds": (0, 0.01), "total": 1}, "total"),
        ({"bounds": (1, 0)}, "bounds"),
    ],
)
def test_infeasible_problems_name_the_cause(method, given, cause):
    with pytest.raises(ll1.InfeasibleError, match=cause):
        ll1.solve(A, B, **given, **METHODS[method])


@pytest.mark.parametrize(
    ("constraints", "cause"),
    [
        (lambda x: [x >= 0, cp.norm(x) >= 1], "item 1.*not convex"),
        (lambda x: [x == cp.Variable(60, boolean=True)], "not convex"),
        (lambda x: [cp.FiniteSet(x, [0, 1])], "not convex"),
        (lambda x: [cp.Variable(60) >= 0], "none of them mentions"),
        (lambda x: [x >= cp.Parameter()], "no value"),
        (lambda x: [True], "item 0"),
        (lambda x: None, "list"),
        (lambda x: cp.sum(x), "list"),
        ([], "function"),
    ],
)
def test_bad_constraints_are_refused(constraints, cause):
    with pytest.raises((ValueError, TypeError), match=f"constraints.*{cause}"):
        ll1.solve(A, B, constraints=constraints)
