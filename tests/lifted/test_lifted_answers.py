"""Answers against closed forms, optimality conditions, enumeration, CVXPY itself and the NumPy backend."""

from itertools import product

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from hypothesis import given, settings
from hypothesis import strategies as st
from lifted.lifted_cases import MCP, PENALTIES, Y, denoising, descends, firm, run, sensing
from numpy.testing import assert_allclose

import ll1model as ll1


@pytest.mark.parametrize(
    ("shape", "axis"),
    [
        ((), None),
        ((1,), None),
        ((5,), 0),
        ((3, 4), None),
        ((3, 4), 0),
        ((3, 4), 1),
        ((3, 4), -1),
        ((1, 4), 0),
    ],
)
@pytest.mark.parametrize("imaginary", [0, 1j], ids=["real", "complex"])
def test_firm_thresholding_of_entries_and_groups(shape, axis, imaginary):
    rng = np.random.default_rng(1)
    y = rng.normal(size=shape) + imaginary * rng.normal(size=shape) + 0.8
    size = np.abs(y) if axis is None else np.linalg.norm(y, axis=axis, keepdims=True)
    factors = rng.choice([0, 1, 2], size=np.shape(size))
    x, problem = denoising(y, axis=axis, factors=factors if axis is None else factors.squeeze(axis))
    problem.solve(method="ll1")
    expected = firm(y, size, factors)
    assert_allclose(x.value, expected, atol=2e-4)
    assert np.array_equal(x.value == 0, expected == 0)


@pytest.mark.filterwarnings("ignore:.*(dimension greater than 2|SCIPY backend)")
def test_groups_over_two_axes_of_three():
    y = np.random.default_rng(0).normal(size=(2, 3, 2)) * [[[0.2], [1], [3]]]
    x, problem = denoising(y, axis=(0, 2))
    problem.solve(method="ll1")
    assert_allclose(x.value, firm(y, np.sqrt((y**2).sum(axis=(0, 2), keepdims=True))), atol=2e-4)


@pytest.mark.parametrize("penalty", PENALTIES, ids=repr)
def test_every_penalty_ends_stationary_and_agrees_with_the_numpy_backend(penalty):
    A, b, _ = sensing()
    b = b + 0.1 * np.random.default_rng(0).normal(size=b.size)
    x = cp.Variable(50)
    problem = cp.Problem(cp.Minimize(ll1.lifted(x, penalty) + cp.sum_squares(A @ x - b) / 2))
    outcome = run(problem)
    assert descends(outcome.history)
    assert problem.value == pytest.approx(penalty.value(x.value) + np.sum((A @ x.value - b) ** 2) / 2)
    assert problem.value == pytest.approx(outcome.history[-1].objective)

    pull, u, on = A.T @ (b - A @ x.value), penalty.weights(x.value), x.value != 0
    assert_allclose(pull[on], u[on] * np.sign(x.value[on]), atol=1e-4)
    assert (np.abs(pull[~on]) <= u[~on] + 1e-6).all()
    other = ll1.solve(A, b, penalty, gamma=1, method="dca", backend="numpy")
    assert_allclose(x.value, other.x, atol=1e-4)


def test_a_typed_penalty_matches_the_built_in():
    answers = []
    for penalty in (ll1.Penalty.from_formula("log(t + a)", a=1.5), ll1.LogSum(1.5)):
        x, problem = denoising(penalty=penalty)
        answers.append([problem.solve(method="ll1"), *x.value])
    assert_allclose(*answers, atol=1e-6)


def logistic(x):
    A, b, _ = sensing(m=40, n=6)
    return cp.sum(cp.logistic(-cp.multiply(np.sign(b), A @ x))) / 4


LOSSES = {
    "logistic": logistic,
    "huber": lambda x: cp.sum(cp.huber(x - Y, 0.8)),
    "quadratic form": lambda x: cp.quad_form(x, np.eye(6) + 0.3) - 2 * Y @ x,
    "norm": lambda x: 2 * cp.norm(x - Y),
    "log-det": lambda x: -cp.log_det(np.eye(6) + cp.diag(x)) - Y @ x / 5,
}


@pytest.mark.parametrize("loss", LOSSES.values(), ids=LOSSES)
def test_the_answer_and_its_multipliers_solve_the_model_of_its_own_weights(loss):
    x, penalty = cp.Variable(6), ll1.LogSum(2)
    constraints = [cp.sum(x) == 1, cp.norm(x) <= 2]
    assert descends(run(cp.Problem(cp.Minimize(loss(x) + ll1.lifted(x, penalty)), constraints)).history)
    found = [*x.value, *(float(np.squeeze(c.dual_value)) for c in constraints)]
    cp.Problem(cp.Minimize(loss(x) + penalty.weights(x.value) @ cp.abs(x)), constraints).solve("CLARABEL")
    assert_allclose(found, [*x.value, *(float(np.squeeze(c.dual_value)) for c in constraints)], atol=2e-3)


def test_several_terms_and_variables():
    x, z = cp.Variable(6), cp.Variable(6)
    fit = (cp.sum_squares(x - Y) + cp.sum_squares(z - Y)) / 2
    cost = fit + ll1.lifted(x[:3], MCP) + 2 * ll1.lifted(x[3:], MCP) + ll1.lifted(z, ll1.L1())
    cp.Problem(cp.Minimize(cost)).solve(method="ll1")
    assert_allclose(x.value, firm(Y, strength=np.repeat([1, 2], 3)), atol=1e-5)
    assert_allclose(z.value, np.sign(Y) * np.maximum(np.abs(Y) - 1, 0), atol=1e-5)


@pytest.mark.parametrize("penalty", [ll1.LogSum(0.1), ll1.Lp(0.5), ll1.MCP(2, 0.25)], ids=repr)
def test_total_variation_finds_the_jumps(penalty):
    signal = np.repeat([0.0, 2.0, -1.0, 1.0], 30)
    y, x = signal + 0.1 * np.random.default_rng(0).normal(size=120), cp.Variable(120)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - y) + 0.5 * ll1.lifted(cp.diff(x), penalty)))
    outcome = run(problem)
    assert np.flatnonzero(np.abs(np.diff(x.value)) > 1e-8).tolist() == [29, 59, 89]
    assert problem.value == pytest.approx(outcome.history[-1].objective, rel=1e-5)


def test_rows_are_recovered_where_the_convex_model_fails():
    rng = np.random.default_rng(3)
    A, truth = rng.normal(size=(12, 40)), np.zeros((40, 4))
    truth[:6] = rng.normal(size=(6, 4))
    X = cp.Variable((40, 4))
    cp.Problem(cp.Minimize(cp.sum(cp.norm(X, axis=1))), [A @ truth == A @ X]).solve("CLARABEL")
    assert np.abs(X.value - truth).max() > 0.1
    cp.Problem(cp.Minimize(ll1.lifted(X, ll1.LogSum(0.5), axis=1)), [A @ truth == A @ X]).solve(method="ll1")
    assert_allclose(X.value, truth, atol=1e-7)
    assert not X.value[6:].any()


def test_outliers_are_ignored():
    rng = np.random.default_rng(0)
    A, truth, x = sp.csr_array(rng.normal(size=(60, 15))), rng.normal(size=15), cp.Variable(15)
    y = A @ truth + 20.0 * (np.arange(60) < 18)
    cp.Problem(cp.Minimize(ll1.lifted(A @ x - y, ll1.LogSum(0.1)))).solve(method="ll1")
    assert_allclose(x.value, truth, atol=1e-7)


@pytest.mark.parametrize(
    "penalty", [p for p in PENALTIES if not isinstance(p, ll1.Binary | ll1.Trimmed)], ids=repr
)
def test_the_centre_of_the_simplex_is_left(penalty):
    """ℓ1 is constant there, and the centre is stationary but the worst point."""
    x = cp.Variable(3, nonneg=True)
    problem = cp.Problem(cp.Minimize(ll1.lifted(x, penalty)), [cp.sum(x) == 1])
    assert descends(run(problem).history)
    assert problem.value == pytest.approx(penalty.value([1, 0, 0]))


def test_duplicate_columns_do_not_share_a_coefficient():
    A, b, _ = sensing()
    x = cp.Variable(100)
    cp.Problem(cp.Minimize(ll1.lifted(x, ll1.LogSum(0.1))), [np.hstack([A, A]) @ x == b]).solve(method="ll1")
    assert np.count_nonzero(x.value) == 4


@pytest.mark.parametrize(
    ("attributes", "expected"),
    [
        ({"nonneg": True}, np.maximum(firm(Y), 0)),
        ({"nonpos": True}, np.minimum(firm(Y), 0)),
        ({"bounds": [-1, 2]}, np.clip(firm(Y), -1, 2)),
        ({"bounds": [1e-7, 9]}, np.clip(firm(Y), 1e-7, 9)),
    ],
    ids=str,
)
def test_signs_and_bounds(attributes, expected):
    x = cp.Variable(6, **attributes)
    cp.Problem(cp.Minimize(cp.sum_squares(x - Y) / 2 + ll1.lifted(x, MCP))).solve(method="ll1")
    assert_allclose(x.value, expected, atol=1e-5)
    assert np.array_equal(x.value == 0, expected == 0)


@pytest.mark.filterwarnings("ignore:.*sparse CVXPY expression")
@pytest.mark.parametrize(
    "attributes",
    [
        {"symmetric": True},
        {"PSD": True},
        {"hermitian": True},
        {"diag": True},
        {"sparsity": ([0, 1, 2], [0, 1, 2])},
    ],
    ids=str,
)
def test_structured_matrices(attributes):
    y = np.array([[4, 0.3, 0], [0.3, 2, 0.2], [0, 0.2, 0.5]])
    X = cp.Variable((3, 3), **attributes)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(X - y) / 2 + ll1.lifted(X, MCP)))
    for _ in range(2):
        problem.solve(method="ll1")
        assert_allclose(sp.coo_array(X.value).toarray(), firm(y), atol=1e-4)


def test_graphical_model_has_exact_zeros():
    precision = np.eye(5) + 0.4 * (np.eye(5, k=1) + np.eye(5, k=-1))
    S = cp.Variable((5, 5), PSD=True)
    gain = cp.log_det(S) - cp.trace(np.linalg.inv(precision) @ S)
    cp.Problem(cp.Maximize(gain - ll1.lifted(S, ll1.MCP(0.05, 3), factors=1 - np.eye(5)))).solve(method="ll1")
    assert_allclose(S.value, precision, atol=1e-3)
    assert np.array_equal(S.value == 0, precision == 0)


def test_boolean_variables_match_enumeration():
    worth, penalty = np.array([3, -0.2, 2.5, -3, 1]), ll1.MCP(1, 1)
    x = cp.Variable(5, boolean=True)
    problem = cp.Problem(cp.Maximize(worth @ x - ll1.lifted(cp.diff(x), penalty)), [cp.sum(x) <= 3])
    best = max(worth @ z - penalty.value(np.diff(z)) for z in product([0, 1], repeat=5) if sum(z) <= 3)
    assert problem.solve(method="ll1") == pytest.approx(best)


@pytest.mark.parametrize(("a", "b"), [(1, 1e-8), (1, 1e8), (1e9, 1), (1e-9, 1), (1e9, 1e9), (1e-6, 1e-6)])
@pytest.mark.parametrize("form", ["equations", "squares", "ball"])
def test_units_do_not_matter(form, a, b):
    def answer(a, b):
        A, y, _ = sensing()
        x = cp.Variable(50)
        term, misfit = ll1.lifted(x, ll1.MCP(0.3), alpha=b / a), a * A @ x - b * y
        cost = a * b * term + cp.sum_squares(misfit) if form == "squares" else term
        constraints = {"equations": [misfit == 0], "ball": [cp.norm(misfit) <= 1e-3 * b]}.get(form)
        outcome = run(cp.Problem(cp.Minimize(cost), constraints))
        assert (outcome.status, list(outcome.solvers)) == ("converged", ["CLARABEL"])
        return x.value * a / b

    assert_allclose(answer(a, b), answer(1, 1), atol=1e-3)


@pytest.mark.parametrize(("factor", "offset"), [(1e-12, 0), (1e12, 0), (1, 1e8)])
def test_the_objectives_scale_and_offset_do_not_matter(factor, offset):
    x, problem = denoising()
    cp.Problem(cp.Minimize(factor * problem.objective.expr + offset)).solve(method="ll1")
    assert_allclose(x.value, firm(Y), atol=1e-5)


def test_a_blur_in_large_units():
    K = 1e6 * np.exp(-(np.subtract.outer(np.arange(40), np.arange(40)) ** 2) / 8)
    x = cp.Variable(40)
    cost = cp.sum_squares(K @ x - K[:, [10, 30, 34]].sum(axis=1)) + 1e10 * ll1.lifted(x, ll1.LogSum(0.1))
    cp.Problem(cp.Minimize(cost)).solve(method="ll1")
    assert np.flatnonzero(x.value).tolist() == [10, 30, 34]


def test_a_small_entry_that_a_constraint_needs_is_kept():
    x = cp.Variable(3)
    cp.Problem(cp.Minimize(ll1.lifted(x, MCP)), [x[0] == 1, 1e3 * x[1] == 1e-4]).solve(method="ll1")
    assert_allclose(x.value, [1, 1e-7, 0], rtol=1e-4)


@pytest.mark.parametrize("alpha", [1, ll1.Homotopy()], ids=repr)
@pytest.mark.parametrize("penalty", [MCP, ll1.Lp(0.3)], ids=repr)
@pytest.mark.parametrize("size", [0, 0.01])
def test_an_answer_of_all_zeros(size, penalty, alpha):
    x = cp.Variable(6, nonneg=True)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(x - size * Y) + ll1.lifted(x, penalty)), [x <= 1])
    problem.solve(method="ll1", alpha=alpha)
    assert problem.status == cp.OPTIMAL
    assert not x.value.any()


@settings(max_examples=15)
@given(st.sampled_from(PENALTIES), st.sampled_from(PENALTIES), st.integers(0, 10**6), st.floats(0.05, 5))
def test_random_models_descend_to_a_feasible_point(first, second, seed, alpha):
    A, b, truth = sensing(seed, m=8, n=12, s=3)
    x = cp.Variable(12)
    cost = cp.sum_squares(A @ x - b) + ll1.lifted(x, first) + 0.3 * ll1.lifted(cp.diff(x), second)
    problem = cp.Problem(cp.Minimize(cost), [cp.sum(x) == truth.sum(), cp.abs(x) <= 1.5])
    outcome = run(problem, alpha=alpha)
    z = x.value
    true = np.sum((A @ z - b) ** 2) + first.value(z, alpha) + 0.3 * second.value(np.diff(z), alpha)
    assert problem.status == cp.OPTIMAL
    assert descends(outcome.history)
    assert problem.value == pytest.approx(true)
    assert problem.value == pytest.approx(outcome.history[-1].objective, abs=1e-4)
    assert max(np.max(c.violation()) for c in problem.constraints) < 1e-7


def test_index_tracking_beats_the_largest_dense_weights(shared):
    returns = np.loadtxt(
        shared / "data/sp500_2010/returns.csv", delimiter=",", skiprows=1, usecols=range(1, 122)
    )
    index, stocks = returns[:126, 0], returns[:126, 1:]
    w = cp.Variable(120, nonneg=True)
    error = cp.sum_squares(stocks @ w - index)
    cp.Problem(cp.Minimize(1e4 * error), [cp.sum(w) == 1]).solve("CLARABEL")
    ranked = np.argsort(-w.value)
    problem = cp.Problem(cp.Minimize(error + 1e-5 * ll1.lifted(w, ll1.LogSum(1e-3))), [cp.sum(w) == 1])
    problem.solve(method="ll1", tol=1e-3)
    held, ours = np.count_nonzero(w.value), error.value
    cp.Problem(cp.Minimize(1e4 * error), [cp.sum(w) == 1, w[ranked[held:]] == 0]).solve("CLARABEL")
    assert held < 25
    assert ours < error.value
