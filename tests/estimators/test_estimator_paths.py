"""Paths, warm starts and cross-validation."""

import numpy as np
import pytest
from estimators.regressions import PENALTIES, regression, stationarity
from joblib import parallel_config
from scipy import sparse
from sklearn.linear_model import LassoCV, lasso_path
from sklearn.model_selection import GroupKFold, KFold

import ll1model as ll1
from ll1model.estimators import LiftedRegressor, LiftedRegressorCV

pytestmark = pytest.mark.filterwarnings("error")


def test_the_l1_path_is_the_lasso_path():
    X, y = regression(30, 300)
    alphas, coefs, _ = lasso_path(X, y, alphas=np.geomspace(0.02, 3, 15), tol=1e-13, max_iter=100_000)
    model = LiftedRegressor(ll1.L1(), fit_intercept=False)
    path = model.path(X, y, alphas=alphas[::-1])
    np.testing.assert_array_equal(path.alphas, alphas)
    np.testing.assert_allclose(path.coefs, coefs, atol=1e-6)
    assert not hasattr(model, "n_features_in_")


@pytest.mark.parametrize("penalty", PENALTIES[:-1], ids=repr)
@pytest.mark.parametrize("scale", [0.1, 10])
def test_a_path_starts_where_the_first_feature_enters_and_stays_stationary(penalty, scale):
    X, y = regression()
    X *= scale
    model = LiftedRegressor(penalty)
    alphas, coefs, intercepts = model.path(X, y, alphas=12, eps=0.1)
    assert not coefs[:, 0].any()
    assert coefs[:, 1].any()
    for model.alpha, model.coef_, model.intercept_ in zip(alphas, coefs.T, intercepts, strict=True):
        assert stationarity(model, X, y) < 1e-7


def test_a_path_starts_from_the_unpenalised_features():
    coefs = LiftedRegressor(penalty_factors={0: 0}).path(*regression(), alphas=10, eps=0.3).coefs
    assert np.flatnonzero(coefs[:, 0]).tolist() == [0]
    assert np.count_nonzero(coefs[:, 1]) > 1


def test_a_warm_start_resumes_from_the_last_fit_while_its_shape_fits():
    X, y = regression()
    model = LiftedRegressor(warm_start=True).fit(X, y)
    first, cold_steps = model.coef_, model.n_iter_
    kept = first.copy()
    assert model.fit(X, y).n_iter_ == 1 < cold_steps
    assert (
        stationarity(model.set_params(penalty=ll1.SCAD(), alpha=0.01, positive=True).fit(X, y), X, y) < 1e-7
    )
    assert model.coef_.min() == 0
    np.testing.assert_array_equal(first, kept)
    assert model.fit(X[:, :7], y).coef_.shape == (7,)


def test_l1_cross_validation_is_lasso_cv():
    X, y = regression()
    weights = np.random.default_rng(0).uniform(0.2, 2, len(y))
    ours = LiftedRegressorCV(ll1.L1(), alphas=20, cv=3).fit(X, y, weights)
    theirs = LassoCV(alphas=ours.alphas_, cv=3, tol=1e-13, max_iter=100_000).fit(X, y, weights)
    np.testing.assert_allclose(
        ours.alphas_, LassoCV(cv=2, tol=0.1).fit(X, y, weights).alphas_[0] * np.geomspace(1, 1e-3, 20)
    )
    np.testing.assert_allclose(ours.mse_path_, theirs.mse_path_, rtol=1e-5)
    assert ours.alpha_ == theirs.alpha_
    np.testing.assert_allclose(ours.coef_, theirs.coef_, atol=1e-6)


def test_cross_validation_keeps_few_features_and_refits_as_the_plain_estimator_does():
    X, y = regression(60, 300)
    model = LiftedRegressorCV(alphas=20, eps=0.03).fit(sparse.csc_array(X), y)
    assert np.flatnonzero(np.abs(model.coef_) > 0.1).tolist() == [0, 2, 4]
    assert np.count_nonzero(model.coef_) < 6
    np.testing.assert_allclose(model.coef_, LiftedRegressor(alpha=model.alpha_).fit(X, y).coef_, atol=1e-7)


def test_of_alphas_that_tie_the_largest_is_chosen():
    X, _ = regression()
    model = LiftedRegressorCV(alphas=[0.01, 0.1, 0.05, 5], cv=3).fit(X, X[:, 0] - X[:, 5])
    assert model.alpha_ == 0.1


def test_groups_reach_the_splitter_and_workers_change_nothing():
    X, y = regression()
    groups = np.arange(40) % 4
    folds = list(GroupKFold(4).split(X, y, groups))
    serial = LiftedRegressorCV(alphas=5, cv=folds).fit(X, y)
    with parallel_config("threading"):
        parallel = LiftedRegressorCV(alphas=5, cv=GroupKFold(4), n_jobs=2).fit(X, y, groups=groups)
    np.testing.assert_allclose(parallel.mse_path_, serial.mse_path_, rtol=1e-10)


def test_a_test_fold_of_no_weight_is_left_out():
    X, y = regression()
    model = LiftedRegressorCV(alphas=5, cv=KFold(4)).fit(X, y, np.arange(40) >= 10)
    rest = LiftedRegressorCV(alphas=5, cv=KFold(3)).fit(X[10:], y[10:])
    assert np.isnan(model.mse_path_[:, 0]).all()
    np.testing.assert_allclose(model.mse_path_[:, 1:], rest.mse_path_)
    assert model.alpha_ == pytest.approx(rest.alpha_)


def test_cross_validation_takes_a_constant_y():
    model = LiftedRegressorCV(alphas=3).fit(regression()[0], np.full(40, 2.0))
    assert model.alpha_ > 0
    assert not model.coef_.any()
