"""The fits against independent solvers, and against the conditions that define them."""

import json
from itertools import combinations

import numpy as np
import pytest
from estimators.regressions import PENALTIES, objective, regression, stationarity
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy import sparse
from sklearn.linear_model import Lasso, LinearRegression

import ll1model as ll1
from ll1model.estimators import LiftedRegressor

pytestmark = pytest.mark.filterwarnings("error")


@pytest.mark.parametrize("shape", [(60, 20), (30, 400)])
@pytest.mark.parametrize("options", [{}, {"positive": True}, {"fit_intercept": False}], ids=str)
@pytest.mark.parametrize("container", [np.asarray, sparse.csr_array, sparse.csc_matrix])
def test_l1_is_the_weighted_lasso(shape, options, container):
    X, y = regression(*shape)
    X[np.abs(X) < 0.5] = 0
    weights = np.random.default_rng(1).integers(4, size=len(y))
    ours = LiftedRegressor(ll1.L1(), 0.05, **options).fit(container(X), y, weights)
    theirs = Lasso(0.05, tol=1e-13, max_iter=100_000, **options).fit(X, y, weights)
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-6)
    np.testing.assert_array_equal(ours.coef_ == 0, theirs.coef_ == 0)
    assert ours.intercept_ == pytest.approx(theirs.intercept_, abs=1e-6)


def test_mcp_gives_the_prostate_fits_that_ncvreg_publishes(shared):
    folder = shared / "data" / "prostate"
    table = np.loadtxt(folder / "prostate.csv", delimiter=",", skiprows=1)
    for fit in json.loads((folder / "reference_mcp.json").read_text())["fits"]:
        model = LiftedRegressor(ll1.MCP(1, 3), fit["lam"], standardize=True).fit(table[:, :-1], table[:, -1])
        np.testing.assert_allclose(model.coef_, fit["coef"], atol=1e-4)
        assert model.intercept_ == pytest.approx(fit["intercept"], abs=1e-3)


def test_mcp_on_orthogonal_columns_is_firm_thresholding():
    X = np.sqrt(5) * np.eye(5)
    model = LiftedRegressor(ll1.MCP(1, 3), 1, fit_intercept=False).fit(X, X @ [0.5, -1.5, 2, 3, -7])
    np.testing.assert_allclose(model.coef_, [0, -0.75, 1.5, 3, -7], atol=1e-7)


@pytest.mark.parametrize("penalty", PENALTIES[:-1], ids=repr)
@pytest.mark.parametrize("scale", [0.3, 1, 3])
def test_on_orthogonal_columns_each_coefficient_is_near_its_global_minimum(penalty, scale):
    targets, grid = np.linspace(0, 12, 41) + 0.01, np.linspace(0, 13, 1301)
    X = scale * np.sqrt(41) * np.eye(41)
    w = LiftedRegressor(penalty, 1, fit_intercept=False).fit(X, X @ targets).coef_
    least = (scale**2 * (grid - targets[:, None]) ** 2 / 2 + penalty._J(grid)).min(axis=1)
    assert (scale**2 * (w - targets) ** 2 / 2 + penalty._J(w) <= least + 1e-3).all()


def test_a_large_alpha_makes_the_trimmed_lasso_choose_the_best_subset():
    for seed in range(5):
        X, y = regression(20, 9, correlation=0.9, seed=seed)
        X, y = X - X.mean(axis=0), y - y.mean()
        best = min(combinations(range(9), 3), key=lambda subset: np.linalg.lstsq(X[:, subset], y)[1])
        assert tuple(np.flatnonzero(LiftedRegressor(ll1.Trimmed(3), 100).fit(X, y).coef_)) == best


def hard_inputs():
    X, y = regression()
    rng = np.random.default_rng(2)
    return {
        "duplicate columns": (np.c_[X, X, -X[:, :3]], y),
        "nearly duplicate columns": (np.c_[X, X + 1e-6 * rng.standard_normal(X.shape)], y),
        "constant columns": (np.c_[X, np.full(40, 0.1), np.zeros(40)], y),
        "columns in very different units": (X * 10 ** rng.uniform(-6, 6, 20), y),
        "large means": (X + 1e6, y),
        "large y": (X, 1e8 * y),
        "wide": regression(15, 600),
        "tall": regression(2000, 6),
        "coherent": regression(30, 100, correlation=0.999),
        "one-hot": (np.c_[np.eye(4)[rng.integers(4, size=40)], np.eye(7)[rng.integers(7, size=40)]], y),
        "float32": (X.astype(np.float32), y.astype(np.float32)),
        "sparse": (sparse.csr_array(rng.random((40, 300)) < 0.05), y),
    }


@pytest.mark.parametrize("name", hard_inputs())
def test_each_kind_of_penalty_reaches_a_stationary_point_on_hard_input(name):
    X, y = hard_inputs()[name]
    for penalty in [ll1.L1(), ll1.MCP(), ll1.Lp(), ll1.LogSum(0.1), ll1.ERF(), ll1.Binary(), ll1.Trimmed(2)]:
        assert stationarity(LiftedRegressor(penalty, 0.02).fit(X, y), X, y) < 1e-7, penalty


@settings(max_examples=30)
@given(
    penalty=st.sampled_from(PENALTIES[:-1]),
    shape=st.tuples(st.integers(2, 30), st.integers(5, 40)),
    alpha=st.sampled_from([1e-6, 1e-3, 0.03, 0.3, 3]),
    positive=st.booleans(),
    seed=st.integers(0, 1000),
)
def test_factors_and_positivity_leave_a_stationary_point(penalty, shape, alpha, positive, seed):
    X, y = regression(*shape, seed=seed)
    factors = np.random.default_rng(seed).choice([0, 0.2, 1, 1, 1, 5], shape[1])
    model = LiftedRegressor(penalty, alpha, positive=positive, penalty_factors=factors).fit(X, y)
    assert stationarity(model, X, y) < 1e-7
    assert not positive or model.coef_.min() >= 0


@pytest.mark.parametrize("penalty", PENALTIES[1:], ids=repr)
def test_the_answer_beats_the_lasso_on_its_own_objective(penalty):
    X, y = regression(30, 60)
    ours, lasso = LiftedRegressor(penalty, 0.1).fit(X, y), Lasso(0.1).fit(X, y)
    assert objective(X, y, ours.coef_, penalty, 0.1) < objective(X, y, lasso.coef_, penalty, 0.1)


def test_a_typed_penalty_gives_the_fit_of_its_built_in_twin():
    X, y = regression()
    for formula, twin in [
        ("sqrt(t)", ll1.Lp(0.5)),
        ("min(t, 2)", ll1.CappedL1(2)),
        ("log(t + 1)", ll1.LogSum(1)),
    ]:
        typed = LiftedRegressor(ll1.Penalty.from_formula(formula)).fit(X, y)
        np.testing.assert_allclose(typed.coef_, LiftedRegressor(twin).fit(X, y).coef_, atol=1e-6)


@pytest.mark.parametrize("options", [{"alpha": 0}, {"alpha": 1e-300}, {"penalty_factors": np.zeros(20)}])
def test_no_penalty_is_least_squares(options):
    X, y = regression()
    model = LiftedRegressor(ll1.Lp(0.5), **options).fit(X, y)
    np.testing.assert_allclose(model.coef_, LinearRegression().fit(X, y).coef_, atol=1e-6)


@pytest.mark.parametrize("alpha", [100, 1e300])
def test_only_unpenalised_features_survive_a_large_alpha(alpha):
    X, y = regression()
    model = LiftedRegressor(alpha=alpha, penalty_factors={1: 0, -1: 0}).fit(X, y)
    np.testing.assert_array_equal(np.flatnonzero(model.coef_), [1, 19])
    np.testing.assert_allclose(model.coef_[[1, 19]], LinearRegression().fit(X[:, [1, 19]], y).coef_)


def test_a_constant_y_is_fitted_by_the_intercept():
    model = LiftedRegressor(ll1.Trimmed(2)).fit(regression()[0], np.full(40, 0.3))
    assert not model.coef_.any()
    assert model.intercept_ == pytest.approx(0.3)


@pytest.mark.parametrize("penalty", [ll1.MCP(1, 3), ll1.Lp(0.5), ll1.Trimmed(2)], ids=repr)
def test_standardize_is_a_fit_on_scaled_columns(penalty):
    X, y = regression()
    X *= np.geomspace(1e-3, 1e3, 20)
    scaled = LiftedRegressor(penalty).fit(X / X.std(axis=0), y)
    model = LiftedRegressor(penalty, standardize=True).fit(X, y)
    np.testing.assert_allclose(model.coef_ * X.std(axis=0), scaled.coef_, atol=1e-6)


def test_a_sparse_x_too_large_to_make_dense_is_solved():
    rng = np.random.default_rng(0)
    X = sparse.random_array((100_000, 200_000), density=2e-6, format="csc", random_state=rng)
    y = rng.standard_normal(100_000)
    alpha = 0.3 * np.abs(X.T @ (y - y.mean())).max() / len(y)
    model = LiftedRegressor(ll1.L1(), alpha).fit(X, y)
    pull, active = X.T @ (y - model.predict(X)) / len(y), model.coef_ != 0
    assert active.sum() > 1000
    np.testing.assert_allclose(pull[active], alpha * np.sign(model.coef_[active]), rtol=1e-4)
    assert np.abs(pull).max() <= alpha * (1 + 1e-4)


@pytest.mark.parametrize("seed", [23, 24, 45])
def test_a_flat_penalty_does_not_run_off_along_dependent_columns(seed):
    X, y = regression(8, 70, seed=seed)
    model = LiftedRegressor(ll1.CappedL1(2), 1e-3).fit(X, y)
    assert np.abs(model.coef_).max() < 100
    assert stationarity(model, X, y) < 1e-7
