import math
import pickle

import mpmath
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from instances import PENALTIES

import ll1model as ll1

SEPARABLE = [penalty for penalty in PENALTIES if not isinstance(penalty, ll1.Trimmed)]
TEXTBOOK = {
    ll1.L1(): lambda t: t,
    ll1.Lp(0.3): lambda t: t**0.3,
    ll1.LogSum(0.2): lambda t: math.log(t + 0.2),
    ll1.SCAD(0.5, 3): lambda t: 0.5 * t if t <= 0.5 else (3 * t - t * t - 0.25) / 4 if t <= 1.5 else 0.5,
    ll1.MCP(0.5, 3): lambda t: 0.5 * t - t * t / 6 if t <= 1.5 else 0.375,
    ll1.CappedL1(1.5): lambda t: min(t, 1.5),
    ll1.TransformedL1(2): lambda t: 3 * t / (2 + t),
    ll1.ERF(0.7): lambda t: float(mpmath.quad(lambda s: mpmath.exp(-((s / 0.7) ** 2)), [0, t])),
}


@pytest.mark.parametrize("penalty", TEXTBOOK, ids=repr)
@pytest.mark.parametrize("alpha", [1, 0.2, 7])
def test_value_is_the_textbook_penalty_rescaled_by_alpha(penalty, alpha):
    for t in [0, 1e-9, 0.1, 0.5, 0.9, 1.5, 4, 30]:
        assert penalty.value([-t], alpha) == pytest.approx(alpha * TEXTBOOK[penalty](t / alpha), rel=1e-9)


@pytest.mark.parametrize("penalty", SEPARABLE, ids=repr)
@given(t=st.floats(1e-3, 20), alpha=st.floats(0.05, 20), other=st.floats(0, 1))
def test_weights_attain_the_value_and_no_other_weight_does_better(penalty, t, alpha, other):
    value, u = penalty.value([t], alpha), penalty.weights([t], alpha)
    assert u[0] * t + alpha * penalty.g(u) == pytest.approx(value, rel=1e-8, abs=1e-9)
    rival = other * min(penalty.U[1], 5)
    assert rival * t + alpha * penalty.g([rival]) >= value - 1e-9


@pytest.mark.parametrize("penalty", PENALTIES, ids=repr)
@pytest.mark.parametrize("alpha", [1e-12, 1, 1e12])
def test_extreme_arguments_give_no_nan_and_no_warning(penalty, alpha):
    x = [0, 5e-324, 1e-300, 1, 1e150, 1e300]
    with np.errstate(over="raise", invalid="raise", divide="raise"):
        u, value = penalty.weights(x, alpha), penalty.value(x, alpha)
    assert math.isfinite(value)
    assert (u[:-1] >= u[1:]).all()
    assert u[-1] >= 0


def test_trimmed_lasso_frees_exactly_k_entries_even_in_a_tie():
    assert ll1.Trimmed(2).weights([1, 1, 1, 0]).sum() == 2
    assert ll1.Trimmed(2).value([3, -1, 2, 0.5]) == 1.5


@pytest.mark.parametrize("penalty", PENALTIES, ids=repr)
def test_a_penalty_is_a_plain_value_before_and_after_use(penalty):
    before = pickle.dumps(penalty)
    ll1.solve(np.eye(3), [1, 0, 0], penalty, method="dca")
    assert pickle.dumps(penalty) == before
    assert pickle.loads(before) == penalty


@pytest.mark.parametrize(
    ("make", "name"),
    [
        (lambda: ll1.Lp(1), "p"),
        (lambda: ll1.Lp(0), "p"),
        (lambda: ll1.LogSum(-1), "a"),
        (lambda: ll1.SCAD(1, 1), "b"),
        (lambda: ll1.MCP(np.nan, 2), "a"),
        (lambda: ll1.ERF("1"), "sigma"),
        (lambda: ll1.Trimmed(1.5), "k"),
        (lambda: ll1.G1().value([1], alpha=0), "alpha"),
        (lambda: ll1.G1().weights([np.nan]), "x"),
        (lambda: ll1.Homotopy(eta=1), "eta"),
        (lambda: ll1.Homotopy(start=1, floor=2), "floor"),
    ],
)
def test_parameters_out_of_range_are_named(make, name):
    with pytest.raises((ValueError, TypeError), match=rf"\b{name}\b"):
        make()
